"""Users' names as C identifiers, comments and strings."""

import re
import unicodedata

# Words of C and C++, and lower-case macros of common compilers and of the headers that we include.
_RESERVED = """
alignas alignof and asm auto bitand bitor bool break case catch char class compl complex concept const
const_cast constexpr continue decltype default delete do double dynamic_cast else enum errno explicit export
extern false far float for friend goto i386 if inline int interface linux long math_errhandling max min
mutable namespace near new noexcept not not_eq nullptr operator or private protected public register
reinterpret_cast requires restrict return short signed sizeof sparc static static_assert static_cast stderr
stdin stdout struct sun switch template this thread_local throw true try typedef typeid typename typeof union
unix unsigned using virtual void volatile wchar_t while xor
"""
_LONGEST = 48  # with a prefix and a number, this stays within the 63 characters that C99 tells apart


class Names:
    """Gives out identifiers that are legal, and unlike each other and those `taken`."""

    def __init__(self, *taken: str) -> None:
        self._taken = {*_RESERVED.split(), *taken}

    def new(self, wanted: str) -> str:
        plain = unicodedata.normalize("NFKD", wanted).encode("ascii", "ignore").decode()
        base = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:_LONGEST].strip("_") or "signal"
        if base[0].isdigit():
            base = f"n{base}"
        if (len(base) > 1 and base.isupper()) or re.match(r"[MLP]_(tmp|[A-Z0-9])", base):  # as macros are
            base += "_"
        name, count = base, 1
        while name in self._taken:
            count += 1
            name = f"{base.rstrip('_')}_{count}" + "_" * base.endswith("_")
        self._taken.add(name)
        return name


def file_stem(name: str) -> str:
    """Return a name for files and for the prefix of their symbols, which hides no header or device."""
    headers = "assert ctype features fenv limits math stdarg stddef stdint stdio stdlib string time"
    devices = ["con", "prn", "aux", "nul", *(f"{port}{k}" for port in ("com", "lpt") for k in range(10))]
    return Names(*headers.split(), *devices).new(name.lower()[:24])


def comment(text: str) -> str:
    """Return text that cannot end a comment, join lines or make a trigraph."""
    text = text.replace("²", "^2").replace("³", "^3")
    return re.sub(r"[^ -~]|[*?\\]", lambda found: f"<U+{ord(found[0]):04X}>", text[:200])


def literal(text: str) -> str:
    """Return a C string with the text as UTF-8."""
    data = text[:200].encode("utf-8", "backslashreplace")
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in data) + '"'
