"""What all three packages share: above all, reading the files that users write."""

from rsfem.inputs.errors import InputError as InputError
from rsfem.inputs.errors import did_you_mean as did_you_mean
from rsfem.inputs.errors import listed as listed
from rsfem.inputs.schema import Count as Count
from rsfem.inputs.schema import KeyMistake as KeyMistake
from rsfem.inputs.schema import Number as Number
from rsfem.inputs.schema import Positive as Positive
from rsfem.inputs.schema import Table as Table
from rsfem.inputs.schema import validate as validate
from rsfem.inputs.text import Decoded as Decoded
from rsfem.inputs.text import decode as decode
from rsfem.inputs.text import read_bytes as read_bytes
from rsfem.inputs.text import read_text as read_text
from rsfem.inputs.toml import parse_toml as parse_toml
from rsfem.inputs.toml import read_toml as read_toml
