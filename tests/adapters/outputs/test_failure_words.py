"""What a log says of a failure. The solvers named print these phrases; the rest are made up."""

import pytest

from adapters.outputs.failure_words import lasting_failures

FAILURES = [
    "WARNING: CTestNormDispIncr::test() - failed to converge ",  # OpenSees
    "WARNING BandGenLinLapackSolver::solve() -factorization failed, matrix singular U(i,i) = 0",
    "*WARNING in subspace: ddeabm did not converge properly",  # CalculiX
    " *ERROR: solution seems to diverge; please try",
    "              NO CONVERGENCE REACHED",
    "MatrixRankWarning: Matrix is exactly singular",  # scipy
    "Linear solve did not converge due to DIVERGED_ITS iterations 100",  # PETSc
    "+++++ PROGRAM ABORTED",  # SOFiSTiK
    "Solution NOT CONVERGED after 50 iterations",
    "step 0 diverged",
    "converged = 0",
    "ABORT: negative jacobian",
    "Konvergenzkriterium nicht erfüllt",
    "OpenSees > analyze failed, returned: -3 error flag",
    "Convergence could not be achieved",
    "convergence failure in stage 2",
    "converged: false",
    "non-convergence in load step 4",
    "numerical singularity at node 12",
    "residual = NaN",
    "  12   -nan   0.5",
    "residual ratio = nan",
    "u = -1.#IND00",
    "no errors in the input, but the iteration diverged",
    "no convergence, aborting",
    "Keine Konvergenz im Lastfall 3",
    "Die Iteration konvergiert nicht",
    "Berechnung ist nicht konvergiert",
    "Konvergenz wurde nicht erreicht",
    "Iteration divergiert",
    "Steifigkeitsmatrix ist singulär",
    "SINGULAERE MATRIX",
    "Berechnung abgebrochen",
    "Abbruch wegen zu großer Verformungen",
    "Kein Gleichgewicht gefunden",
    "Lastfall 2 nicht auskonvergiert",
    "*** USER FATAL MESSAGE 9050",  # Nastran
    "RUN TERMINATED DUE TO EXCESSIVE PIVOT RATIOS",
    "Accuracy condition not reached in last step",  # PLAXIS
    "Soil body seems to collapse",
    "zero pivot in equation 17",
    "the solution is diverging rapidly",
    "diverging solution in step 3",
]
HARMLESS = [
    "0 errors, 0 warnings",
    "no divergence",
    "No divergence or NaN was seen",
    "the matrix is non-singular",
    "nonsingular, and not singular either",
    "converged after 4 iterations",
    "roughness in nanometre; Finanzamt; Nanjing; NaNO3; /home/nan/run; nan.csv",
    "abort_on_divergence = true",
    "solver --abort-if-diverged --no-convergence-check",
    "divergence tolerance: 1e4",
    "tolerances:  relative=1e-05, absolute=1e-50, divergence=10000.",  # PETSc
    "Abort on NaN: yes",
    "checking for singular elements",
    "singular value decomposition",
    "0 diverged, 0 aborted",
    "Treat singular matrix as error: yes",
    "Maximum number of diverging iterations = 4",
    "20 steps converged; none diverged",
    "non-converged steps ...... 0",
    "On non-convergence: cut back",
    "Abbruch bei Divergenz: ja",
    "Convergence tolerance not specified",
    "Diverged steps: 0",
    "non-converged increments = 0",
    "NaN check passed",
    "no NaN found",
    "no convergence problems",
    "the run will stop if it does not converge",
    "convergence criterion: 1e-6",
    "divergence-free velocity",
    "keine Divergenz, Matrix nicht singulär",
    "Abbruchkriterium 0.001",
    "Abbruch der Bestandswand",
    "No convergence measurements available",
    "Author: Nan Li",
    "The run will be aborted if the residual exceeds 1e6",
    "Stress singularity at the re-entrant corner",
    "Diverging tunnel junction",
    "Divergent wing wall",
    "tolerance for zero pivot 2.22045e-14",  # PETSc
    "no fatal error; run terminated normally",
    "load at which the soil collapses: 350",
    " pressure ratio (smallest/largest pressure over all contact areas) =-nan",  # CalculiX
]
RECOVERED = [
    "iteration 3\nno convergence\niteration 4\nthermal convergence\niteration 1",  # CalculiX
    "iter 1\nno convergence\niter 2\nconverged, continuing with the next step",
    "step 3\niter 9\nno convergence\nstep 3\niter 1\nconverged",
    "iter 9\nno convergence, cutting back\niter 1\nconverged",
    "load 0.6: no convergence\nload 0.55: converged\nload 0.6: converged",
    "increment 1 attempt 1\niteration 1\n no convergence\niteration 2\n convergence",  # CalculiX
    "increment 2\n divergence; the increment size is decreased to 0.25\nincrement 2 attempt 2\n"
    " no convergence\n convergence; the increment size is increased to 0.4",
    "step 3 failed to converge, halving the step\nstep 4 converged",
    "step 3: residual NaN\ncutting back\nstep 3: equilibrium reached",
    "step 3, iteration 1: not converged\nstep 3, iteration 2: converged",
    "Keine Konvergenz, Schrittweite wird halbiert\nKonvergenz erreicht",
]
LASTING = [
    "Stage 2 did not converge, continuing with the next stage\niter 1\nconverged",
    "no convergence, trying the next stage\nconverged",
    "stage 2 did not converge, continuing\niter 1 res 1e-2\niter 2 res 1e-9\nconverged",
    "iter 49\niter 50\nNo convergence\niter 1\niter 2\nconverged",
    "no convergence, reducing step\noutput written successfully",
    "diverged, cutting back\nminimum step size reached\nanalysis ended successfully",
    "step 3: no convergence after 50 iterations\nstep 4: converged after 3 iterations",
    "Step 3\nno convergence\nStep 4\niteration 1\nconverged",
    "Phase excavation\nno convergence\nPhase backfill\nconverged",
    "left slope: no convergence\nright slope: converged",
    "no convergence, cutting back\nno convergence, cutting back\nJob finished",
    "no convergence, cutting back\nresults are those of the last converged step",
    "no convergence, cutting back\nconverged\nno convergence",
    "matrix is singular\niteration 2\nconverged",
    "step 3 did not converge\nstep 4 did not converge, cutting back\nstep 4 converged",
    "no convergence\nAnalysis completed successfully",
]


@pytest.mark.parametrize("log", [*FAILURES, *LASTING])
def test_a_failure_that_lasts_is_found(log):
    assert list(lasting_failures(["start", *log.split("\n"), "end"]))


@pytest.mark.parametrize("log", [*HARMLESS, *RECOVERED])
def test_a_sound_log_has_none(log):
    assert list(lasting_failures(log.split("\n"))) == []


def test_a_recovery_may_come_much_later():
    log = ["diverged, cutting back", *["working"] * 12_000]
    assert list(lasting_failures(log)) == log[:1]
    assert list(lasting_failures([*log, "converged"])) == []
