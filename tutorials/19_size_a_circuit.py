"""Size an amplifier with ngspice on two workers, be interrupted, and go on from the CSV file.

It needs the circuit simulator ngspice, as from `apt install ngspice` or conda-forge.
"""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from swarmops import Auto, Interrupted, Outcome, Real
from swarmops.problems import Program

# {collector}, {emitter} and {bias} are filled in. {supply} is ngspice's own, and stays.
NETLIST = """A common-emitter stage
.param supply=9
.model small npn is=1e-14 bf=200 vaf=80 cjc=4p cje=10p tf=0.4n
vcc vcc 0 {supply}
vin in 0 dc {bias} ac 1
rs in base 1k
q1 out base tail small
rc vcc out {collector}
re tail 0 {emitter}
cl out 0 50p
.control
op
print i(vcc) v(out)
ac lin 1 500k 500k
print vdb(out)
quit
.endc
.end
"""


def read(call):
    """Return the milliwatts, and by how much each requirement is missed."""
    printed = dict(re.findall(r"^(\S+) = (\S+)$", (call.folder / "amp.log").read_text(), re.M))
    current, level, gain = (float(printed[name]) for name in ("i(vcc)", "v(out)", "vdb(out)"))
    return Outcome(-9e3 * current, constraints={"gain": 20 - gain, "headroom": 4 - level})


def press_ctrl_c(result):
    if result.evaluations >= 16:
        raise KeyboardInterrupt


with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as workers:
    folder = Path(name)
    (folder / "amp.cir").write_text(NETLIST)
    amplifier = Program(
        ["ngspice", "-b", "-o", "amp.log", "amp.cir"],
        {
            "collector": Real(1e3, 1e5, log=True),
            "emitter": Real(10, 3e3, log=True),
            "bias": Real(0.5, 1.2),
        },
        templates=[folder / "amp.cir"],
        read=read,
        keep_best=folder / "best",
    )
    sizing, options = Auto(amplifier, width=2), {"workers": workers, "history": True, "seed": 1}
    try:
        sizing.optimize(max_evaluations=80, callback=press_ctrl_c, **options)
    except Interrupted as interrupt:
        interrupt.result.history.save(folder / "runs.csv")
        spent = interrupt.result.evaluations
    print(f"Interrupted after {spent} simulations:", (folder / "runs.csv").read_text().split()[0])

    result = sizing.optimize(known=folder / "runs.csv", max_evaluations=80 - spent, **options)
    netlist = (folder / "best" / "amp.cir").read_text()

print(result)
stages = result.history.column("stage")
assert (len(stages), stages.count("known")) == (80, spent)
assert f"rc vcc out {result.values['collector']}" in netlist
# With no emitter resistor, a gain of 10 into 50 pF at 500 kHz takes 10 * 26 mV * 0.17 mS = 44 µA,
# which is 0.4 mW. The source's resistance and the least emitter resistor add a little.
assert result.feasible and 0.39 < result.fitness < 0.45
