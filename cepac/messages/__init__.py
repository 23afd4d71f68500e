"""Everything that cepac tells a user, as data. It imports nothing heavy, so `--help` is quick."""

from cepac.messages.errors import Faults, InputError, placed, suggest
from cepac.messages.message import Alert, Caution, Fault, Message, Verdict
from cepac.messages.numbers import Amount, Number, Rounded
from cepac.messages.place import NOWHERE, Place

__all__ = ["NOWHERE", "Alert", "Amount", "Caution", "Fault", "Faults", "InputError", "Message"]
__all__ += ["Number", "Place", "Rounded", "Verdict", "placed", "suggest"]
