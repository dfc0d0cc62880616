"""How solvers say, in English or German, that they failed, try again or succeeded.

The patterns are verbose regular expressions. They see one line, in lower case with single spaces.
"""

# Each failure holds one of these. Looking for them is far quicker than the patterns are.
STEMS = (
    *("verg", "singul", "nan", "#ind", "abort", "abgebr", "abbruch", "giving up", "too many"),
    *("equilibrium", "gleichgewicht", " failed", "fehlgeschlagen", " reached", " exceeded"),
    *("terminated", "fatal", "collaps", "pivot", "segmentation", "accuracy", "genauigkeit"),
)

# Failures that further iterations may cure.
UNCONVERGED = r"""
    \b(?:no|without|lack\ of|loss\ of|keine?|ohne|fehlende)\ (?:\w+\ )?[ck]onvergen(?:ce|z)\b
        (?![ -](?:problem|issue|diffic|fail|error|warn|troubl|check|test|crit|tol|plot|hist|stud
                 |measur|monitor|reading|data|record|survey|gauge|mess))
  | (?:\bnot|n't|\bnever|\bcannot|\bunable\ to|\bfail(?:s|ed|ure|ing)?\ to|\bnicht)
        \ (?:(?:be|been|yet|fully|reach|achieve|obtain|attain|find|mehr)\ )*(?:aus)?[ck]onverg\w+
  | \b(?:non?|un|not|nicht)[-_]?[ck]onverg(?:ed|ence|ent|ing|enz|iert)\b
  | \b(?:[ck]onvergen(?:ce|z\w*)|equilibrium|gleichgewicht|accuracy|genauigkeit)
        \ (?:\w+\ ){0,3}?(?:not|never|nicht)
        \ (?:\w+\ )?(?:achiev|reach|obtain|attain|satisf|fulfil|met\b|possible|found
                       |erreich|erziel|erf[üu]|m(?:ö|oe)glich|gefunden|eingehalten)\w*
        (?!\ within\ tolerance)  # Abaqus's status after an iteration
  | \b[ck]onvergen(?:ce|z)\ (?:\w+\ ){0,2}?(?:fail(?:ed|s|ures?)|fehlgeschlagen)\b
  | \bkonvergiert\w*\ (?:\w+\ ){0,2}?nicht\b | \bkonvergenzfehler\b
  | \b[ck]onverg(?:ed|ence|iert|enz)["']?\ ?[:=?]\ ?(?:false|no|nein|failed)\b(?!\ \w)
  | (?<![a-z-])(?<!not\ )converged\ ?[:=]\ ?0$
  | \b(?:no\ equilibrium|kein\ gleichgewicht)\b(?!\ (?:iter|check|err|prob))
  | \bmax(?:imum|\.)?\ (?:number\ of\ )?iterations\ (?:reached|exceeded)\b
  | \bdiverg(?:e[ds]?|iert\w*)\b | \bdiverged_\w+
    # before a noun, only if that is the solver's: a tunnel or a wall may diverge too
  | \bdiverg(?:ing|ent)\b(?!\ (?!sol|iter|resid|newton|step|incr|analy|calc|run|behav|result|equil
        |(?:at|in|after|on|for|with|and|or|so|since|due|from|because|\w+ly|\w{3,}ing)\b)[a-z]{3})
  | \bdivergen(?:ce|z)\b
        (?!\ ?=\ ?[\d.] | [ -](?:of\ (?:the\ )?(?:vel|flux|stress|disp|field)|free|theorem|op))
"""

# Failures that need a new attempt.
BROKEN = r"""
    (?<!stress\ )(?<!corner\ )(?<!tip\ )
        \bsingul(?:ar|är|aer)(?:e[mnrs]?|ity|ities|ität(?:en)?|itaet(?:en)?)?\b
        (?![ -](?:val|vec|wert|elem|point|integr|field))
  | \babort(?:ed|ing)\b | ^\W*abort\W*(?:$|(?<=:\ )) | \babgebrochen\b
  | \b(?:programm|rechen)?abbruch\b(?=\W*$ | : | \ (?:wegen|nach|da|in|im)\b
        | \ de[rs]\ (?:(?:be)?rechnung|iteration|programms|analyse))
  | (?<![\w./\\-])[-+]?nan(?:s|q|\(\w*\))?(?![\w/\\-]|\.\w|\ as\b) | \d\.\#(?:ind|qnan)
  | \b(?:run|job|analysis|calculation|execution|program)\ (?:\w+\ )?terminated
        \ (?:due\ to|because|abnormally|prematurely|with\ (?:an\ )?error)
  | \bfatal\ (?:error|message)\b(?!s) | \bsegmentation\ fault\b
  | \b(?:soil(?:\ body)?|structure|model)\ (?:(?:seems|appears)\ to\ collapse
        |(?:has\ )?collapse[sd])\b
  | (?<!non-)\bzero\ pivot\b
  | \bgiving\ up\b | \btoo\ many\ (?:cutbacks|attempts|increments|iterations)\b
  | \bmin(?:imum|\.)?\ (?:time\ |load\ )?(?:step|increment)\ (?:size\ )?reached\b
  | \b(?:analy[sz]e|analysis|calculation|simulation|berechnung)\ (?:has\ |ist\ )?
        (?:failed|fehlgeschlagen)\b
"""

# What makes such words harmless, if it stands before them.
BEFORE = r"""
    # a denial, or a count of 0
    (?:\b(?:no|not|never|non|none|without|zero|free\ of|kein\w*|nicht|ohne)|n't|(?<![\w.,:=\#-])0)
        [ -](?:(?![ck]onverg)[a-zäöü]+\ ){0,2}$
  | \b(?:no|not|neither|without|kein\w*|weder|ohne)\ (?:\w+,?\ ){1,4}(?:or|nor|oder|noch)\ $
  | \b(?:neither|weder)\ $
    # a condition, a test or a setting
  | \b(?:if|when|unless|whether|at\ which|in\ case(?:\ of)?|falls|wenn)\ (?:\w+\ ){0,4}$
  | \b(?:check\w*|test\w*|scan\w*|look\w*|prüf\w*)\ (?:\w+\ ){0,2}(?:for|auf|against)\ (?:\w+\ )?$
  | \b(?:avoid\w*|prevent\w*|allow|ignore|detect|treat)\ (?:\w+\ )?$
  | \bmax(?:imum|\.)?\ number\ of\ $ | \b(?:tolerance|threshold)\ for\ $
  | (?:^\W*|\b(?:stop|abort|exit|halt|continue|action|abbruch)\ )(?:on|bei)\ (?:\w+\ )?$
  | (?:\w_|--)[\w-]*$
    # a name
  | ^\W*(?:author|user|engineer|(?:checked|prepared)\ by|client|company|project|title|site
        |bearbeiter|projekt|bauherr)(?:\ name)?\ ?[:=][^:=]*$
    # a statistic that is 0 / 0
  | ^(?!.*(?:resid|norm|err)).*\b(?:ratio|rate|speed-?up|percent\w*)\b[^,;=:]*[=:]\ ?$
"""

# And if it follows them.
AFTER = r"""
    [ -](?:pivot\ )?(?:check|test|detection|tol|toler\w+|limit|threshold|crit\w+|control
        |option|factor|guard|handling|trap\w*|prüfung|free|allowed)s?\b(?!.*\bfailed)
  | (?:\ [a-zäöü]+){0,3}["']?(?:[ .]*[:=?]|\ ?\.{3,}|\ is)\ ?
        (?:0|no|none|false|off|disabled|nein|keine)(?:[,;)}]|\.?$|\ \w+\ ?[:=])
  | \ (?:if|unless|falls|wenn)\b
  | \ (?:(?:was|is|were)\ )?(?:not|nicht)\ (?:detected|found|observed|festgestellt|gefunden)
"""

RETRY = r"""
    \bcut(?:ting|s)?[ -]?back\b | \bre-?(?:try|tried|start|peat|attempt)
  | \btry(?:ing)?\b(?!\ (?:the\ )?next\ (?:stage|phase|(?:load\ ?)?case))
  | \b(?:halv|bisect|subdivid|sub-?step|switching|halbier|verkleiner|wiederhol|erneut)
  | \b(?:attempt|versuch)\ (?:\#|number\ )?(?:[2-9]|\d\d) | \bneuer\ versuch
  | \b(?:reduc|decreas|smaller|cutting|reduzier|kleiner|verringer)\w*\ (?:\w+\ ){0,3}?
        \w*(?:step|incr|dt\b|schritt|inkr)
  | (?:step|increment|\bdt|schritt|inkrement)\w*\ (?:\w+\ ){0,4}?
        (?:reduced|decreased|cut|reduziert|verringert)\b
"""

# The solver leaves the step as it is.
MOVES_ON = r"""
    \b(?:next|following|n(?:ä|ae)chste\w?)\ (?:\w+\ )?
        (?:stage|phase|(?:load)?case|lastfall|bauphase|bauzustand)\b
  | \b(?:continu|proceed|mov|go|skip)\w*\ (?:\w+\ ){0,3}next\ (?:\w+\ )?(?:step|increment)\b
  | \b(?:continu|proceed)\w*\ (?:anyway|regardless)\b
"""

CONVERGED = r"""
    (?<!last\ )(?<!previous\ )(?<!zuletzt\ )\b(?:converged|konvergiert)\b
  | ^\W*(?:thermal\ |mechanical\ )?[ck]onvergen(?:ce|z)\ ?(?:[;.!(]|$)
  | \b(?:[ck]onvergen(?:ce|z)|equilibrium|gleichgewicht)\ (?:\w+\ ){0,2}?
        (?:achieved|reached|found|attained|obtained|after|ok|erreicht|gefunden|nach)\b
"""

# Solvers print these after a failure too, so they count only after a new attempt.
SUCCEEDED = r"""
    \b(?:worked|recovered)\b
  | \b(?:step|increment|retry|attempt|analysis|calculation|simulation|\w*schritt|berechnung)\b
        .*\b(?:successful(?:ly)?|succeeded|erfolgreich)\b
  | \b(?:step|increment)\ \S+\ (?:\w+\ )?(?:accepted|completed?|done|ok)\b
"""

ITERATION = r"""
    \bit(?:er(?:ation)?)?\b[ .:=\#]*(\d+)
"""

STEP = r"""
    \b(?:(?:time|load|sub)?step|inc(?:rement)?|(?:load)?case|\w*schritt|\w*stufe|inkrement|lastfall)
        [ :=\#]*\d+(?![.\d]\d)
  | \b(?:stage|phase|bauphase|bauzustand)[ :=\#]+\w+
"""
