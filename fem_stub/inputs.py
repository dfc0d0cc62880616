"""The name under which programs for the first release catch the solver's errors."""

from rsfem.inputs import InputError as InputError
