"""The Bornholm study against 96 calls of pandapower's runpp on the same steps. Run it on an idle machine."""

from measuring import command, report, runpp_day

import cosim


def main() -> None:
    study_s, study_gb = command("run", "bornholm")
    eager = cosim.run(cosim.Scenario.load("bornholm"), "eager")
    runpp_s, difference_pu = runpp_day(eager)
    own_s = eager.summary["seconds"]
    print(f"96 runpp calls {runpp_s:.1f} s; 96 tuned steps {own_s['load_flow']:.2f} s; ", end="")
    print(f"eager day {own_s['total']:.2f} s; whole study {study_s:.1f} s")
    report(
        [
            ("load-flow step: times faster than runpp", runpp_s / own_s["load_flow"], "at least", 50),
            ("largest voltage difference from runpp (p.u.)", difference_pu, "at most", 1e-6),
            ("eager day / 96 runpp calls", own_s["total"] / runpp_s, "at most", 0.1),
            ("whole study, start to saved figures / 96 runpp calls", study_s / runpp_s, "at most", 1),
            ("whole study, peak memory (GB)", study_gb, "at most", 1.5),
        ]
    )


if __name__ == "__main__":
    main()
