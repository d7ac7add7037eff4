"""Far fields as each solver writes them, from NEC-2 or from the textbook. They share no code with the readers."""

import subprocess
from dataclasses import dataclass, replace

import numpy as np
from arrays import dipole_s
from helpers import make_profile

HERTZ, SPACING = 299.792458e6, 0.25
UNIT = dict(zip("xyz", np.eye(3), strict=True))
UNIT |= {f"-{name}": -vector for name, vector in UNIT.items()}


@dataclass(frozen=True)
class Pattern:
    """`e` is by θ, φ and component, and its square is the realized gain. `place` is the element's, in metres."""

    theta: np.ndarray
    phi: np.ndarray
    e: np.ndarray
    place: np.ndarray
    hertz: float = HERTZ

    def volts(self, watts):
        return self.e * np.sqrt(60 * watts * 376.73 / (120 * np.pi))

    def about_its_place(self):
        outward = basis(self.theta, self.phi)[0]
        return replace(self, e=self.e * np.exp(-2j * np.pi * self.hertz / HERTZ * outward @ self.place)[..., None])

    def rows(self, e):
        """θ runs fastest."""
        return [(t, p, *e[i, j]) for j, p in enumerate(self.phi) for i, t in enumerate(self.theta)]


def basis(theta_deg, phi_deg):
    t, p = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), indexing="ij")
    outward = np.dstack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    round_z = np.dstack([-np.sin(p), np.cos(p), 0 * p])
    return outward, np.cross(round_z, outward), round_z


def across(axis, plane):
    """The unit vector along the wires, which stand at right angles to the cut."""
    return UNIT[next(name for name in "xyz" if name not in plane)]


def textbook(count, axis="x", plane="xy", step=15, hertz=HERTZ):
    """Coupled half-wave dipoles, whose currents at each frequency are those of the centre."""
    theta, phi = np.arange(0, 180.1, step), np.arange(0, 360.1, step)
    outward, *tangents = basis(theta, phi)
    wire, places = across(axis, plane), np.outer(SPACING * np.arange(count), UNIT[axis])
    cosine = outward @ wire
    shape = np.cos(np.pi / 2 * cosine) / np.maximum(1 - cosine**2, 1e-9)
    element = np.dstack([shape * (each @ wire) for each in tangents]) * np.sqrt(120 / 50)
    currents = np.eye(count) - dipole_s(count, SPACING)
    factors = np.exp(2j * np.pi * hertz / HERTZ * outward @ places.T) @ currents
    return [Pattern(theta, phi, element * factors[..., n, None], places[n], hertz) for n in range(count)]


def run_nec(path, waves, axis="x", plane="xy", step=5, cards=None, height=0):
    """Dipoles in 50 Ω. Returns the pattern, and leaves NEC's output at `path`."""
    wire, places = 0.235 * across(axis, plane), np.outer(SPACING * np.arange(len(waves)), UNIT[axis])
    places[:, 2] += height
    deck = ["CE", *(f"GW {n + 1} 11 {spaced([*at - wire, *at + wire], '.4f')} 0.001" for n, at in enumerate(places))]
    deck += ["GE 0", "FR 0 1 0 0 299.792458 0", *(f"LD 4 {n + 1} 6 6 50 0" for n in range(len(waves)))]
    volts = 2 * np.sqrt(50) * np.asarray(waves, complex)
    deck += [f"EX 0 {n + 1} 6 0 {each.real:.7e} {each.imag:.7e}" for n, each in enumerate(volts) if each]
    theta, phi = np.arange(0, 180.1, step), np.arange(0, 360.1, step)
    deck += [*(cards or [f"RP 0 {len(theta)} {len(phi)} 1000 0 0 {step} {step}"]), "EN"]
    path.with_suffix(".nec").write_text("\n".join(deck) + "\n")
    command = ["nec2c", "-i", path.with_suffix(".nec").name, "-o", path.name]
    subprocess.run(command, cwd=path.parent, check=True, timeout=120)
    if cards:
        return None
    rows = path.read_text().partition("RADIATION PATTERNS")[2].splitlines()[5 : 5 + theta.size * phi.size]
    table = np.array([row.split()[-4:] for row in rows], float).reshape(len(phi), len(theta), 2, 2)
    e = table[..., 0] * np.exp(1j * np.radians(table[..., 1])) / np.sqrt(30)
    return Pattern(theta, phi, e.transpose(1, 0, 2), places[np.abs(volts).argmax()])


def spaced(numbers, form=".7e", between=" "):
    return between.join(format(each, form) for each in numbers)


def parts(*fields):
    return [part for field in fields for part in (field.real, field.imag)]


def db(*fields):
    return 10 * np.log10(sum(abs(field) ** 2 for field in fields) + 1e-30)


def ffd(*sweep):
    first = sweep[0]
    lines = [f"{each[0]:g} {each[-1]:g} {len(each)}" for each in (first.theta, first.phi)]
    lines.append(f"Frequencies {len(sweep)}")
    for each in sweep:
        lines.append(f"Frequency {each.hertz:.9e}")
        lines += [spaced(parts(*pair)) for pair in each.about_its_place().volts(1).reshape(-1, 2)]
    return lines


def hfss_report(*sweep):
    names = [f"{part}(rE{name}) [mV]" for name in ("Theta", "Phi") for part in ("re", "im")]
    lines = [",".join(f'"{name}"' for name in ("Freq [GHz]", "Phi [deg]", "Theta [deg]", *names))]
    for each in sweep:
        # θ from −180°, where both unit vectors have changed sign.
        half, e = len(each.phi) // 2, 1000 * each.volts(1)
        both = np.vstack([-e[:0:-1, half:-1], e[:, :half]])
        rows = replace(each, theta=np.append(-each.theta[:0:-1], each.theta), phi=each.phi[:half]).rows(both)
        lines += [f"{each.hertz / 1e9:.9g},{p:g},{t:g},{spaced(parts(*pair), between=',')}" for t, p, *pair in rows]
    return lines


def ffs(*sweep):
    lines = ["// CST Farfield Source File", " ", "// Version:", "3.0 ", "// Data Type", "Farfield ", "// #Frequencies"]
    lines += [str(len(sweep)), "// Position", "0 0 0", "// zAxis", "0 0 1", "// xAxis", "1 0 0"]
    lines.append("// Radiated/Accepted/Stimulated Power , Frequency")
    for each in sweep:
        lines += ["0.3", "0.4", "0.5", f"{each.hertz:.9e}", ""]
    for each in sweep:
        lines += ["// >> Total #phi samples, total #theta samples", f"{len(each.phi)} {len(each.theta)}", ""]
        lines += [f"{p:8.3f} {t:8.3f} {spaced(parts(*pair))}" for t, p, *pair in each.rows(each.volts(0.5))]
    return lines


def cst_ascii(pattern, total="Grlz", names=("Theta", "Phi  ")):
    components = "".join(f"Abs({name})[dBi   ]  Phase({name})[deg.]  " for name in names)
    lines = [f"Theta [deg.]  Phi   [deg.]  Abs({total})[dBi   ]   {components}Ax.Ratio[dB    ]", "-" * 150]
    for t, p, a, b in pattern.rows(pattern.e):
        if names[0] == "Horiz":
            turn = np.radians(p)
            a, b = a * np.cos(turn) - b * np.sin(turn), a * np.sin(turn) + b * np.cos(turn)
        cells = [t, p, db(a, b), db(a), np.angle(a, deg=True) % 360, db(b), np.angle(b, deg=True) % 360, 40]
        lines.append(spaced(cells, "12.4f"))
    return lines


def ffe(*sweep, kind="Realized Gain"):
    lines = ["##File Type: Far field", "##File Format: 8", "** File exported by a test", ""]
    names = ["Theta", "Phi", *(f"{part}(E{name})" for name in ("theta", "phi") for part in ("Re", "Im"))]
    names += [f"{kind}({name})" for name in ("Theta", "Phi", "Total")]
    for each in sweep:
        lines += ["#Configuration Name: Standard1", "#Request Name: FarField1", f"#Frequency:   {each.hertz:.8E}"]
        lines += ["#Coordinate System: Spherical", f"#Origin: ({spaced(each.place, between=', ')})"]
        lines += [f"#No. of Theta Samples: {len(each.theta)}", f"#No. of Phi Samples: {len(each.phi)}"]
        lines += [f"#Result Type: {kind}", "#No. of Header Lines: 1", "#  " + "  ".join(f'"{name}"' for name in names)]
        for t, p, a, b in each.rows(each.about_its_place().e):
            lines.append(spaced([t, p, *parts(0.387 * a, 0.387 * b), db(a), db(b), db(a, b)], "17.8E"))
    return lines


def four_nec2(pattern):
    """Fortran's columns, with a source of j2 volts and the fields at 100.25 m."""
    card = " ***** DATA CARD NO.{:3}   {} {:3}{:6}{:6}{:6}{:12.5E}{:12.5E}" + " 0.00000E+00" * 4
    lines = ["     NUMERICAL ELECTROMAGNETICS CODE (NEC-2D)", card.format(1, "LD", 4, 1, 6, 6, 50, 0)]
    lines += [card.format(2, "EX", 0, 1, 6, 0, 0, -2), f"    FREQUENCY= {pattern.hertz / 1e6:.4E} MHZ", ""]
    lines += ["    - - - RADIATION PATTERNS - - -", "", "    RANGE= 1.002500E+02 METERS"]
    lines += ["    EXP(-JKR)/R= 9.97506E-03 AT PHASE -90.00 DEGREES", "", "  - - ANGLES - -     - POWER GAINS -"]
    lines += ["  THETA     PHI        VERT.   HOR.    TOTAL", " DEGREES  DEGREES       DB      DB      DB"]
    for t, p, a, b in pattern.rows(pattern.volts(4 / 400) * -1j * -1j / 100.25):
        fields = "".join(f"{abs(each):15.5E}{np.angle(each, deg=True):9.2f}" for each in (a, b))
        lines.append(f"{t:8.2f}{p:9.2f}{db(a):11.2f}{db(b):8.2f}{db(a, b):8.2f}    0.00000     0.00  LINEAR{fields}")
    return [*lines, "", "", card.format(3, "EN", 0, 0, 0, 0, 0, 0)]


#: The files' names and their writer.
FORMATS = {
    "ffd": ("array_{port}.ffd", ffd),
    "hfss report": ("report {element}.csv", hfss_report),
    "ffs": ("array_[{port}].ffs", ffs),
    "cst ascii": ("farfield (f=299.792) [{port}].txt", cst_ascii),
    "cst ludwig": ("farfield (f=0.299792) [{port}].txt", lambda each: cst_ascii(each, names=("Horiz", "Verti"))),
    "ffe": ("port{port}.ffe", ffe),
    "4nec2": ("port{port}.out", four_nec2),
}


def write(folder, kind, *sweep):
    """Each of `sweep` has a pattern for each element. Returns the names' pattern."""
    files, writer = FORMATS[kind]
    for n, patterns in enumerate(zip(*sweep, strict=True)):
        (folder / files.format(port=n + 1, element=n)).write_text("\n".join(writer(*patterns)) + "\n")
    if kind == "ffd":
        rows = [f"A[1,{n}]wire:1 array_{n} {spaced(each.place)}\n" for n, each in enumerate(sweep[0], 1)]
        (folder / "array.txt").write_text("Source Name    File Name    X    Y    Z\n" + "".join(rows))
    return files


def profile_of(folder, count, files, beam=None, array=None, **keys):
    array = {"frequency": HERTZ, "element_patterns": {"files": files, **keys}, **(array or {})}
    return make_profile(count, SPACING, array, folder=folder, beams={"main": beam or {"method": "uniform"}})
