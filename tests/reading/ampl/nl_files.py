"""Write small .nl files in each of their forms, from one list of words for each record."""

import struct
from fractions import Fraction

import hig_sym
from hig_sym.reading.modelling import build_model

FORMS = {"text": ("g", 0), "binary": ("b", 1), "big-endian": ("b", 2), "short codes": ("z", 1)}

# Maximize d - x2^2 + 3*x3, where d = 2*x0 + x0*x1 is a defined variable, x1 an integer and x3 a binary.
# With x0 + x1 <= 4.5 and x2 = 0.1 + x3, the maximum is 2*1.5 + 1.5*3 - 1.21 + 3 or 2*2.5 + 2.5*2 - 1.21 + 3.
EXAMPLE_COUNTS = "4 3 1 1 1; 1 1; 0 0; 2 3 2; 1 0 1 0 0; 6 4; 0 0; 1 0 0 0 0"
EXAMPLE = """
    S0 1 priority; 1 7; S4 1 scale; 0 2.5; V4 1 0; 0 2.0; o2; v0; v1
    C0; v4; C1; n0.0; C2; s0; O0 1; o1; v4; o5; v2; l2
    d1; 0 1.0; x2; 0 9.0; 2 -0.5
    r; '2 -1.0; '0 1.0 4.5; '4 0.1; b; '0 0.0 3.0; '0 0.0 4.0; '3; '0 0.0 1.0; k3; 2; 4; 5
    J0 2; 0 0.0; 1 0.0; J1 2; 0 1.0; 1 1.0; J2 2; 2 1.0; 3 -1.0; G0 4; 0 0.0; 1 0.0; 2 0.0; 3 3.0
"""
EXAMPLE_MAXIMUM = Fraction("11.79")


def nl_bytes(counts, body, form="text", options="3 1 1 0"):
    """Records end at semicolons. A number with a point is a double, and a digit after ' is a letter."""
    letter, arithmetic = FORMS[form]
    lines = [f"{letter}{options}\t# a test", *counts.split(";")]
    lines.insert(5, f" 0 0 {arithmetic} 1")
    records = [record.strip() for record in body.replace("\n", ";").split(";") if record.strip()]
    if form == "text":
        return "".join(line.removeprefix("'") + "\n" for line in lines + records).encode()
    order = ">" if arithmetic == 2 else "<"
    packed = [_packed(record, order, "so" if letter == "z" else "s") for record in records]
    return "".join(f"{line}\n" for line in lines).encode() + b"".join(packed)


def _packed(record, order, shorts):
    has_letter = record[0].isalpha() or record[0] == "'"
    record = record.removeprefix("'")
    data = record[:has_letter].encode()
    for word in record[has_letter:].split():
        if word[0].isalpha():
            data += struct.pack(f"{order}i", len(word)) + word.encode()
        elif "." in word:
            data += struct.pack(f"{order}d", float(word))
        else:
            data += struct.pack(order + ("h" if record[0] in shorts else "i"), int(word))
    return data


def loaded(folder, data):
    (folder / "m.nl").write_bytes(data)
    return hig_sym.load(folder / "m.nl")


def objective_file(expression, form="text", defined=""):
    """A file that minimizes an expression of two free variables."""
    counts = f"2 0 1 0 0; 0 1; 0 0; 0 2 0; 0 0 0 0 0; 0 0; 0 0; 0 0 {defined.count('V')} 0 0"
    return nl_bytes(counts, f"{defined}; O0 0; {expression}; b; '3; '3", form)


def value_at(formula, point):
    """A loaded formula's value in doubles."""
    model = build_model(hig_sym.Problem(formula, dict.fromkeys(point, (None, None))))
    return hig_sym.Kernels(model.graph, model.objective, generated=False).point(list(point.values()))
