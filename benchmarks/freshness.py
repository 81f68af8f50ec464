"""The freshness policies on real readings: each one's error against that of `ttl` at equal energy."""

import numpy as np
from settings import DATA, Keys

from cachefleet import fleet, topologies

INTEL = {"file": str(DATA / "intel-lab" / "mote_locs.txt"), "radius": 7}
READINGS = {
    "Intel lab": (DATA / "intel-lab" / "data-slice.txt", (0.1, 0.5)),
    "NAB, ambient": (DATA / "nab" / "ambient_temperature_system_failure.csv", (2,)),
    "NAB, machine": (DATA / "nab" / "machine_temperature_system_failure.csv", (2,)),
}
PERIODS = (2, 4, 8, 16, 32, 64, 128, 256)
HEARTBEAT = 100
POLICIES = (("on-change", {}), ("adaptive", {}), ("adaptive", {"max_rate": 0}), ("mean-rate", {}))


def measure(policy: str, method: Keys, **keys: object) -> tuple[float, float, float]:
    """Energy, mean square error and largest error."""
    problem: Keys = {"kind": "freshness", "server": "20", "heartbeat": HEARTBEAT} | keys
    scenario = {"topology": INTEL, "problem": problem, "method": method}
    result = fleet.run(scenario, protocol=policy, transport="sim")
    if result.violations:
        raise SystemExit(result.violations[0])
    return result.freshness.energy, result.freshness.mse, result.freshness.max_error


def main() -> None:
    connected = sum(len(topologies.unit_disk(50, 1000, 100, seed=s).components()) == 1 for s in range(1000))
    print(f"The paper's square is connected for {connected} of 1,000 seeds.\n")
    print(f"{'Readings':14}{'Tolerance':>10}  {'Policy':10}{'mJ':>9}{'MSE':>10}{'Largest':>9}  / ttl")
    for name, (readings, tolerances) in READINGS.items():
        curve = sorted(
            measure("ttl", {}, readings=readings, tolerance=1, period=each)[:2] for each in PERIODS
        )
        for tolerance in tolerances:
            for policy, method in POLICIES:
                energy, mse, largest = measure(policy, method, readings=readings, tolerance=tolerance)
                # No whole period spends just as much, so interpolate between two, on logarithmic axes.
                fixed = np.exp(np.interp(np.log(energy), *np.log(curve).T, left=np.nan, right=np.nan))
                figures = f"{1000 * energy:9.1f}{mse:10.4f}{largest:9.2f}{mse / fixed:7.2f}"
                print(f"{name:14}{tolerance:10g}  {policy:10}{figures}", method or "", flush=True)


if __name__ == "__main__":
    main()
