"""Where nets come from: files, pandapower's examples, SimBench and the Bornholm builder."""
