"""summary, compare, report and export, on files that numpy writes and reads back.

Usage: commands_test.py ERGODE [GROUP]
"""
import csv
import json
import subprocess
import sys
import tempfile
import unittest
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy import signal, special, stats

ERGODE = str(Path(sys.argv.pop(1)).resolve())


def autoregressive(chains, length, memory, seed=1):
    noise = np.random.default_rng(seed).normal(size=(chains, length))
    return signal.lfilter([np.sqrt(1 - memory ** 2)], [1, -memory], noise)


def with_repeats(draws, stay=0.6):
    moved = np.random.default_rng(2).random(draws.shape) > stay
    return np.take_along_axis(draws, np.maximum.accumulate(moved * np.arange(draws.shape[1]), axis=1), axis=1)


class Definitions:
    """Vehtari et al. (2021), term by term."""

    def __init__(self, draws):
        n = draws.shape[1] // 2
        halves = np.concatenate([draws[:, :n], draws[:, draws.shape[1] - n:]])
        ranks = (stats.rankdata(x).reshape(x.shape) for x in (halves, abs(halves - np.median(draws))))
        scores, folded = (special.ndtri((rank - 3 / 8) / (rank.size + 1 / 4)) for rank in ranks)
        self.rhat = max(np.sqrt(np.divide(*self.variances(x))) for x in (scores, folded))
        self.ess_bulk = self.ess(scores)
        self.ess_tail = min(self.ess(1.0 * (halves <= np.quantile(draws, q))) for q in (0.05, 0.95))
        self.mean, self.sd = draws.mean(), draws.std()
        self.mcse = self.sd / np.sqrt(self.ess(halves))

    @staticmethod
    def variances(x):
        within = np.mean(np.var(x, axis=1, ddof=1))
        return within * (1 - 1 / x.shape[1]) + np.var(np.mean(x, axis=1), ddof=1), within

    def ess(self, x):
        pooled, within = self.variances(x)
        centred, n = x - x.mean(axis=1)[:, None], x.shape[1]

        def rho(t):
            return 1 - (within - np.sum(centred[:, t:] * centred[:, :n - t]) / x.size) / pooled if t else 1

        time, ceiling = -1, np.inf
        for t in range(0, n - 1, 2):
            ceiling = min(ceiling, rho(t) + rho(t + 1))
            if ceiling <= 0:
                break
            time += 2 * ceiling
        return min(x.size / time if time > 0 else np.inf, x.size * np.log10(x.size))


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.attributes, self.pictures, self.text = set(), set(), [], ""
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(dict(attributes))
        if tag == "svg":
            self.pictures.append(dict(attributes)["aria-label"])

    def handle_data(self, data):
        self.text += data


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def ergode(self, *words, status=0):
        done = subprocess.run([ERGODE, *words], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout if status == 0 else done.stderr

    def summary(self, *words):
        return json.loads(self.ergode("summary", *words, "--json"))

    def assertMentions(self, text, *parts):
        for part in parts:
            self.assertIn(part, text)

    def write_run(self, name, values, weights=None, statistics=None, **summary):
        """`values` maps names to draws by chain and step. Without weights, repeats are merged."""
        run, statistics = self.folder / name, statistics or {}
        run.mkdir()
        draws = np.stack(list(values.values()), axis=-1)
        header = " ".join(["weight minuslogpost", *values, "logprior loglike", *statistics])
        for c, chain in enumerate(draws):
            first = np.flatnonzero(np.r_[True, np.diff(chain, axis=0).any(axis=1)])
            repeats = np.diff(np.r_[first, len(chain)])
            loglike = -0.5 * chain[first, 0] ** 2
            extra = [np.add.reduceat(x[c], first) / repeats for x in statistics.values()]
            weight = repeats if weights is None else weights
            rows = [weight, 1 - loglike, chain[first], 0 * loglike - 1, loglike]
            np.savetxt(run / f"chain_{c + 1}.txt", np.column_stack(rows + extra), "%.17g", header=header)
        summary = dict(format=1, sampler="metropolis", converged=True, weighted=weights is not None,
                       draws=draws[..., 0].size) | summary
        (run / "summary.json").write_text(json.dumps(summary))
        return run

    def write_weighted(self, name, **summary):
        """A unit normal about 1 in a.x, by importance from a wider one."""
        x, y = 2 * autoregressive(1, 4000, 0), autoregressive(1, 4000, 0, seed=3)
        weights = stats.norm.pdf(x[0], 1) / stats.norm.pdf(x[0], 0, 2)
        self.write_run(name, {"a.x": x, "a.y": y}, weights / weights.sum(), sampler="nested", **summary)
        return np.average(x[0], weights=weights)

    def write_cosmosis(self, name, header, rows, notes="", ending="#complete=1\n"):
        body = "".join("\t".join(map(repr, map(float, row))) + "\n" for row in rows)
        (self.folder / name).write_text("#" + header.replace(" ", "\t") + "\n" + notes + body + ending)


class Summary(Case):
    def test_statistics_follow_their_definitions(self):
        cases = {
            "repeats": with_repeats(autoregressive(4, 2001, 0.8)),
            "antithetic": autoregressive(2, 500, -0.9),
            "slow": autoregressive(3, 9000, 0.9995),
            "one_chain": autoregressive(1, 1000, 0.5),
            "ties": np.round(4 * autoregressive(4, 999, 0.5)),
            "heavy": autoregressive(4, 1000, 0.5) / autoregressive(4, 1000, 0.5, seed=5),
            "unequal_widths": autoregressive(4, 1000, 0.3) * [[1], [1], [1], [3]] + 1e6,
        }
        for name, draws in cases.items():
            self.write_run(name, {"a.x": draws})
            found = self.summary(name)["parameters"]["a.x"]
            for key, expected in vars(Definitions(draws)).items():
                np.testing.assert_allclose(found[key], expected, rtol=1e-7, err_msg=f"{name} {key}")
            for level, value in found["quantiles"].items():
                np.testing.assert_allclose(value, np.quantile(draws, float(level)), rtol=1e-12)

    def test_burn_drops_draws_not_rows(self):
        draws = with_repeats(autoregressive(2, 1000, 0.5))
        self.write_run("run", {"a.x": draws})
        for burn in "0.25", "250":
            self.assertAlmostEqual(self.summary("run", "--burn", burn)["parameters"]["a.x"]["mean"],
                                   draws[:, 250:].mean())
        self.assertMentions(self.ergode("summary", "run", "--burn", "1000", status=2), "leaves nothing")
        self.assertMentions(self.ergode("summary", "run", "--burn", "half", status=2), "--burn", "half")

    def test_a_cut_file_is_refused_unless_the_run_is_going(self):
        run = self.write_run("run", {"a.x": autoregressive(2, 100, 0.5)})
        whole = (run / "chain_2.txt").read_text()
        without_last_row = whole[:whole.rindex("\n", 0, -1) + 1]
        for text, cause in (whole[:-3], "chain_2.txt:101"), (without_last_row, "199 draws"):
            (run / "chain_2.txt").write_text(text)
            self.assertMentions(self.ergode("summary", "run", status=2), cause, "cut short")
        (run / "chain_2.txt").write_text(whole[:-3])
        (run / "status.json").write_text('{"state": "running", "phase": "sampling", "warnings": ["slow"]}')
        found = self.summary("run")
        self.assertEqual((found["draws"], found["converged"], found["warnings"]), (199, False, ["slow"]))

    def test_foreign_files_get_a_message(self):
        rows = "1 2 3 4 5\n" * 3
        for text, cause in [
            ("", "empty"), (rows, "neither"), ("\x1f\x8b\x08", "gzip"), ("#a--x\tpost\n", "no rows"),
            ("# weight minuslogpost a b c\n" + rows, "logprior"),
            ("# weight minuslogpost a.x logprior loglike\n" + rows + "-1 2 3 4 5\n", "file.txt:5"),
            ("#a--x\tpost\n1\t2\n3\n4\t5\n", "file.txt:3"), ("#a--x\tpost\n1\t2\n3\toops\n4\t5\n", "oops"),
            ("#a--x\tpost\n1\t2\n#DIV/0!\t3\n", "file.txt:3"), ("#a--x\tpost\n1\t2\nnan\t3\n", "file.txt:3"),
            ("#a--x\ta--y\n#sampler=fisher\n1\t0\n0\t1\n", "Fisher"),
        ]:
            (self.folder / "file.txt").write_bytes(text.encode("latin-1"))
            self.assertMentions(self.ergode("summary", "file.txt", status=2), "file.txt", cause)
        self.assertMentions(self.ergode("summary", ".", status=2), "holds no run")
        self.assertMentions(self.ergode("report", "absent", status=2), "absent")


class Cosmosis(Case):
    def test_walkers_are_told_apart(self):
        draws = autoregressive(8, 500, 0.7)
        rows = [(x, 2 * x, -1, -1 - x * x / 2) for x in draws.T.ravel()]
        self.write_cosmosis("c.txt", "a--x B--TWICE prior post", rows,
                            "#sampler=emcee\n#n_varied=1\n#walkers=8 #doc\n")
        found = self.summary("c.txt")
        self.assertEqual((found["chains"], found["parameters"]["b.twice"]["derived"]), (8, True))
        self.assertAlmostEqual(found["parameters"]["a.x"]["ess_bulk"], Definitions(draws).ess_bulk)
        self.assertAlmostEqual(found["best"]["chi2"], (draws ** 2).min())

        text = (self.folder / "c.txt").read_text()
        windows, commas = text.replace("\n", "\r\n"), text.replace("\t", ",")
        for saved in windows.encode(), text.encode("utf-16"), commas.encode():
            (self.folder / "c.txt").write_bytes(saved)
            self.assertEqual(self.summary("c.txt"), found)
        (self.folder / "c.txt").write_text(text[:text.rindex("\t") - 5])
        self.assertMentions(self.ergode("summary", "c.txt"), "last row is cut short", "3,999 draws")

    def test_files_by_rank_are_chains_and_get_a_verdict(self):
        for c, chain in enumerate(autoregressive(3, 4000, 0.3) + [[0], [0], [5]]):
            self.write_cosmosis(f"c_{c + 1}.txt", "a--x prior post", [(x, 0, 0) for x in chain])
        self.assertMentions(self.ergode("summary", "c.txt"), "NOT CONVERGED", "3 chains", "chain 3 disagrees")
        self.assertTrue(self.summary("c_1.txt")["converged"])

    def test_each_samplers_weights(self):
        x = np.linspace(-6, 8, 1401)
        like = -(x - 1) ** 2 / 2
        nested = [(50, 0, 0, 0, 1)] + list(zip(x, 0 * x, like, like, np.exp(like)))
        self.write_cosmosis("multinest.txt", "a--x prior like post weight", nested, "#sampler=multinest\n",
                            "#nsample=1401\n#log_z=-3.5\n#log_z_error=0.25\n#complete=1\n")
        self.write_cosmosis("grid.txt", "a--x prior post", zip(x, 0 * x, like - 900), "#sampler=grid\n")
        self.write_cosmosis("importance.txt", "a--x old_weight log_weight prior post",
                            zip(x, np.exp(like / 2), like / 2, 0 * x, like), "#sampler=importance\n")
        for name in "multinest", "grid", "importance":
            found = self.summary(name + ".txt")["parameters"]["a.x"]
            np.testing.assert_allclose([found["mean"], found["sd"]], 1, rtol=1e-8)
        self.assertEqual(self.summary("multinest.txt")["log_evidence"], {"value": -3.5, "error": 0.25})


class Compare(Case):
    def test_bayes_factors_probabilities_and_runs_without_evidence(self):
        self.write_weighted("simple", log_evidence={"value": -1033.0, "error": 0.3}, max_loglike=-19.405)
        self.write_weighted("rich", log_evidence={"value": -1030.0, "error": 0.4}, max_loglike=-14.39,
                            converged=False)
        self.write_run("walk", {"a.x": autoregressive(2, 10, 0)}, max_loglike=-5)
        text = self.ergode("compare", "simple", "rich", "walk")
        simple, rich, walk = text.splitlines()[1:4]
        # 1 / (1 + e^3) = 0.047, and its error is p (1 - p) times that of ln B.
        self.assertMentions(simple, "-1033.00 ± 0.30", "-3.00 ± 0.50", "0.0498", "0.047 ± 0.023", "38.81")
        self.assertMentions(rich, "0.953 ± 0.023", "28.78")
        self.assertMentions(walk, "10.00")
        self.assertMentions(text, "rich leads simple", "moderate", "rich did not converge",
                            "walk has no evidence",
                            "--sampler nested")

    def test_different_likelihoods_are_pointed_out(self):
        for name, likelihoods in ("one", ["bao"]), ("both", ["bao", "sn"]), ("again", ["sn", "bao"]):
            modules = {key: {"writes": [f"likelihoods.{key}_like"]} for key in likelihoods}
            self.write_weighted(name, log_evidence={"value": -3, "error": 0.1}, modules=modules)
        self.assertMentions(self.ergode("compare", "one", "both"), "different data", "bao_like, sn_like")
        self.assertNotIn("different data", self.ergode("compare", "both", "again"))


class Report(Case):
    def test_a_markov_run_has_every_part(self):
        x = with_repeats(autoregressive(4, 1000, 0.5))
        modules = dict(theory=dict(seconds=3, calls=9, reads=["a.x"], writes=["t.y"]),
                       data=dict(seconds=1, failures=7, reads=["t.y"], writes=["likelihoods.d_like"]))
        run = self.write_run("run", {"a.x": x, "a.y": x ** 3, "a.fixed": 0 * x},
                             statistics={"energy": x ** 2},
                             converged=False, stop_reason="out of time", warnings=["chain 2 is stuck"],
                             failures=7,
                             modules=modules, diagnostics={"swap_rates": [0.2, 0.3, 0.25]})
        (run / "chain.paramnames").write_text("a.x \\Omega_m\na.y\na.fixed*\n")
        self.ergode("report", "run", "--svg", "plots")
        page = Page(run / "report.html")
        self.assertMentions(page.text[:page.text.index("Parameters")], "Not converged", "out of time",
                            "chain 2 is stuck", "--resume", "ergode check")
        self.assertEqual({file.stem for file in (self.folder / "plots").iterdir()},
                         {"corner", "traces", "rhat", "energy", "diagnostic_swap_rates", "times", "pipeline"})
        self.assertEqual(len(page.pictures), 7)
        for file in (self.folder / "plots").iterdir():
            ElementTree.parse(file)
            self.assertNotRegex(file.read_text(), r"\bnan\b|\binf\b")
        self.assertIn("Ωm", "".join(ElementTree.parse(self.folder / "plots/corner.svg").getroot().itertext()))

    def test_overlays_and_subsets(self):
        self.write_weighted("first", log_evidence={"value": -3, "error": 0.1})
        self.write_weighted("second", log_evidence={"value": -4, "error": 0.1})
        self.write_run("third", {"a.x": autoregressive(2, 500, 0), "b.z": autoregressive(2, 500, 0, seed=4)})
        self.ergode("report", "first", "second", "third", "--parameters", "X,b.*", "--output", "all.html",
                    "--svg", ".")
        corner = (self.folder / "corner.svg").read_text()
        self.assertMentions(corner, "first", "third", "b.z against a.x")
        self.assertNotIn("a.y", corner)
        self.assertIn("Evidence of each run", Page(self.folder / "all.html").pictures)
        self.assertMentions(self.ergode("report", "third", "--parameters", "b.zz", status=2),
                            "nearest is 'b.z'")

    def test_a_fisher_matrix_gives_a_normal(self):
        (self.folder / "chain_1.txt").write_text("# weight minuslogpost a.x a.y logprior loglike\n")
        (self.folder / "summary.json").write_text(json.dumps(dict(
            format=1, sampler="fisher", best={"parameters": {"a.x": 500, "a.y": 0}},
            diagnostics={"covariance": [100, 0.09, 0.09, 1e-4],
                         "modes": {"10": {"share": 0.25}, "2": {"share": 1}}})))
        self.ergode("report", ".")
        text = Page(self.folder / "report.html").text
        self.assertMentions(text, "normal approximation", "480", "520", "0.02")
        self.assertRegex(self.ergode("summary", "."), r"modes +share\n +2 +1\n +10 +0.25")

    def test_a_run_in_warm_up(self):
        (self.folder / "status.json").write_text(
            '{"state": "running", "phase": "warm-up", "evaluations": 1200}')
        (self.folder / "chain_1.txt").write_text("# weight minuslogpost a.Ω logprior loglike\n", "utf-8")
        self.ergode("report", ".")
        self.assertMentions(Page(self.folder / "report.html").text, "Not converged yet", "warm-up", "1,200")

    def test_users_text_stays_text(self):
        markup = "\"'><script>alert(1)</script><img/src=x/onerror=alert(1)>&amp;"
        x = autoregressive(2, 200, 0)
        run = self.write_run("<u>run", {"a.x": x, "a.<u>y": x ** 2}, statistics={"../<u>": x}, sampler=markup,
                             stop_reason=markup, warnings=[markup + "\x01"], diagnostics={markup: [1, 2, 3]},
                             modules={markup: {"reads": [markup], "seconds": 1}, "b": {"seconds": 1}})
        (run / "chain.paramnames").write_bytes(b"a.x \xe9" + markup.encode() + b"\n")
        self.ergode("report", "<u>run", "<u>run", "--svg", "plots")
        page = Page(run / "report.html")
        self.assertFalse(page.tags & {"script", "img", "u", "a", "link"})
        self.assertFalse(page.attributes & {"src", "href", "onerror"})
        self.assertIn(markup, page.text)
        for file in self.folder.rglob("*.svg"):
            self.assertEqual(file.parent.name, "plots")
            ElementTree.parse(file)


class Export(Case):
    def setUp(self):
        super().setUp()
        self.x = with_repeats(autoregressive(3, 400, 0.5))
        self.divergent = 1.0 * (autoregressive(3, 400, 0, seed=7) > 1.5)
        self.run_folder = self.write_run("run", {"a.x": self.x, "=b,c/d": -self.x},
                                         statistics={"divergent": self.divergent})

    def export(self, run, to):
        return self.folder / self.ergode("export", run, "--to", to).strip()

    def test_csv(self):
        file = self.export("run", "csv")
        names = next(csv.reader(file.read_text().splitlines()))
        self.assertEqual(names[:5], ["chain", "weight", "logpost", "a.x", "'=b,c/d"])
        rows = np.loadtxt(file, delimiter=",", skiprows=1)
        rows = rows[rows[:, 0] == 2]
        np.testing.assert_array_equal(np.repeat(rows[:, 3], rows[:, 1].astype(int)), self.x[1])

    def test_cosmosis_reads_back_the_same(self):
        np.testing.assert_array_equal(np.loadtxt(self.export("run", "cosmosis"))[:, 0], self.x.ravel())
        self.write_weighted("nested", log_evidence={"value": -3, "error": 0.1})
        self.write_weighted("weighted")
        for run in "run", "nested", "weighted":
            before, after = self.summary(run), self.summary(str(self.export(run, "cosmosis")))
            self.assertEqual(before.get("log_evidence"), after.get("log_evidence"))
            for key in "mean", "sd", "ess_bulk":
                self.assertAlmostEqual(before["parameters"]["a.x"][key], after["parameters"]["a.x"][key])

    def test_cosmosis_keeps_the_verdict(self):
        for converged in True, False:
            self.write_run(f"markov_{converged}", {"a.x": autoregressive(4, 1000, 0)}, converged=converged)
            self.write_weighted(f"weighted_{converged}", converged=converged)
            for run in f"markov_{converged}", f"weighted_{converged}":
                found = self.summary(str(self.export(run, "cosmosis")))
                self.assertEqual(found["converged"], converged, run)
                self.assertEqual("did not converge" in str(found["warnings"]), not converged, run)

    def test_arviz(self):
        probe = subprocess.run([ERGODE, "export", self.run_folder, "--to", "arviz"], capture_output=True,
                               text=True)
        if "built without netCDF" in probe.stderr:
            self.skipTest("the program was built without netCDF")
        import xarray
        file = self.export("run", "arviz")
        posterior = xarray.load_dataset(file, group="posterior")
        sampler = xarray.load_dataset(file, group="sample_stats")
        self.assertEqual(posterior["a.x"].dims, ("chain", "draw"))
        np.testing.assert_array_equal(posterior["a.x"], self.x)
        self.assertEqual(posterior["x=b,c_d"].attrs["full_name"], "=b,c/d")
        np.testing.assert_allclose(sampler["lp"], -1 - self.x ** 2 / 2)
        self.assertEqual(sampler["diverging"].dtype, bool)
        np.testing.assert_array_equal(sampler["diverging"].sum("draw"), self.divergent.sum(axis=1))

        mean = self.write_weighted("nested", log_evidence={"value": -3, "error": 0.1})
        file = self.export("nested", "arviz")
        posterior = xarray.load_dataset(file, group="posterior")
        weighted = xarray.load_dataset(file, group="weighted_posterior")
        self.assertAlmostEqual(float(weighted["a.x"].weighted(weighted["weight"]).mean()), mean)
        self.assertAlmostEqual(float(posterior["a.x"].mean()), mean, delta=0.06)
        self.assertEqual(float(posterior.attrs["log_evidence"]), -3)

    def test_refusals(self):
        self.assertMentions(self.ergode("export", "run", status=2), "--to", "arviz")
        self.assertMentions(self.ergode("export", "run", "--to", "cvs", status=2), "nearest is 'csv'")
        self.assertMentions(self.ergode("export", "run", "--to", "csv", "-o", "run/chain_1.txt", status=2),
                            "belongs")
        self.assertMentions(self.ergode("export", "run", "--to", "csv", "-o", "no/x.csv", status=1),
                            "no/x.csv")


if __name__ == "__main__":
    unittest.main()
