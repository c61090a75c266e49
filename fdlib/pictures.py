"""An old name for `fdkit.pictures`. There is nothing to read here."""

from fdlib.released import forward

forward(__name__)
