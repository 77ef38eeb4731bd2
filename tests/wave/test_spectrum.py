"""fpm-spectrum against the series that it describes."""
import math
import re
import unittest

from program import ProgramTest

# Four pairs of leaves, each with its cut along the waveguide.
THREE_LAYERS = "-model layers -grid 240,120 -pc_fpm_leaf_size 60"


class Spectrum(ProgramTest):
    def spectrum(self, options, ranks=1):
        return self.succeed(options, ranks, "fpm-spectrum").stdout

    def radius(self, options, ranks=1):
        return float(re.search(r"spectral radius (\S+)", self.spectrum(options, ranks))[1])

    def exchanges(self, options, tolerance):
        view = self.succeed(f"{options} -pc_fpm_transmission pml -pc_fpm_exchange series "
                            f"-pc_fpm_series_rtol {tolerance} -ksp_view").stdout
        return int(re.search(r"^ +1 +4 +- +- +(\d+)", view, re.MULTILINE)[1])

    def test_the_radius_predicts_the_rate_of_the_series(self):
        for overlap in (1, 4):
            options = f"{THREE_LAYERS} -pc_fpm_overlap {overlap}"
            radius = max(self.radius(f"{options} -block {block}") for block in (0, 1))
            for_nine_digits = self.exchanges(options, 1e-13) - self.exchanges(options, 1e-4)
            self.assertAlmostEqual(for_nine_digits, -9 / math.log10(radius), delta=1)

    def test_any_number_of_ranks_gives_the_same_values(self):
        one, three = (re.findall(r"(?:value \d+:|radius) (\S+)", self.spectrum(f"{THREE_LAYERS} -block 2", ranks))
                      for ranks in (1, 3))
        self.assertEqual(len(one), 11)
        self.assertEqual(one[:10], sorted(one[:10], key=float, reverse=True))
        for ours, theirs in zip(one, three):
            self.assertAlmostEqual(float(ours), float(theirs), delta=1e-6)

    def test_impedance_leaves_would_diverge(self):
        self.assertIn("the series diverges", self.spectrum(f"{THREE_LAYERS} -pc_fpm_transmission impedance"))

    def test_the_ends_of_the_tree(self):
        self.assertIn("no two children", self.spectrum(f"{THREE_LAYERS} -level 0"))
        self.assertIn("the whole grid", self.spectrum(f"{THREE_LAYERS} -level 3"))
        for options, phrase in (("-level 4", "no level 4"), ("-block 4", "no block 4"), ("-level -1", "whole number")):
            run = self.launch(f"{THREE_LAYERS} {options}", 1, "fpm-spectrum")
            self.assertEqual(run.returncode, 1)
            self.assertIn(phrase, run.stderr)


if __name__ == "__main__":
    unittest.main()
