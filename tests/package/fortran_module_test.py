"""The Fortran module says what the C header does: the same constants, and members of the same types in the same order."""

import re
import unittest
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "core" / "include" / "madmm"
HEADER = re.sub(r"//.*", "", (FOLDER / "madmm.h").read_text(encoding="utf-8"))
MODULE = re.sub(r"!.*|&\n", "", (FOLDER / "madmm.f90").read_text(encoding="utf-8"))


def as_fortran(member: str) -> tuple[str, str]:
    """The type and the name of a member of a C struct."""
    if function := re.search(r"\(\*(\w+)\)", member):
        return "type(c_funptr)", function[1]
    name = member.split()[-1].replace("[", "(").replace("]", ")")
    if "*" in member:
        return "type(c_ptr)", name
    plain = {"double": "real(c_double)", "char": "character(kind=c_char)"}
    return plain.get(member.split()[0], "integer(c_int64_t)"), name


class FortranModuleTest(unittest.TestCase):
    def test_constants(self) -> None:
        pattern = r"\b(madmm_\w+) = (\d+)"
        self.assertEqual(dict(re.findall(pattern, MODULE)), dict(re.findall(pattern, HEADER.lower())))

    def test_types(self) -> None:
        types = dict(re.findall(r"type, bind\(c\) :: (\w+)(.*?)end type", MODULE, re.DOTALL))
        structs = dict(re.findall(r"typedef struct (\w+) \{(.*?)\}", HEADER, re.DOTALL))
        self.assertEqual(list(types), list(structs))
        for name, body in types.items():
            lines = [line.strip().split(" :: ") for line in body.strip().splitlines()]
            members = [(kind, member) for kind, names in lines for member in re.findall(r"(\S+) =", names)]
            self.assertEqual(members, [as_fortran(member) for member in structs[name].split(";")[:-1]])
            size = sum(1024 if member == "message(1024)" else 8 for _, member in members)
            self.assertRegex(body, rf":: size = {size}\b")

    def test_functions(self) -> None:
        for function in re.findall(r"MADMM_EXPORT [\w *]+ (\w+)\(", HEADER):
            self.assertRegex(MODULE, rf"(function|subroutine) {function}\(")


if __name__ == "__main__":
    unittest.main()
