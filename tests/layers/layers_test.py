"""Gives the layer check small trees that break its rules."""
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(sys.argv.pop(1))
HEADERS = ("core/driver/run.hpp", "core/store/saved_run.hpp", "core/include/ergode/ergode.hpp",
           "plugins/kit/accept.hpp", "plugins/nuts/tree.hpp")


def check(file, line):
    with tempfile.TemporaryDirectory() as root:
        for name, text in {**dict.fromkeys(HEADERS, ""), file: line}.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
        shutil.copy(SOURCE / "core/CMakeLists.txt", Path(root, "core"))
        return subprocess.run([sys.executable, SOURCE / "tools/check_layers.py", root],
                              capture_output=True, text=True)


class Layers(unittest.TestCase):
    def test_a_line_is_refused_in_one_folder_and_allowed_in_another(self):
        for line, refused, allowed in [
                ('#include "driver/run.hpp"', "core/checkpoint", "core/report"),
                ('#include "store/saved_run.hpp"', "core/statistics", "core/checkpoint"),
                ('#include "driver/run.hpp"', "plugins/kit", "core/api"),
                ("#include <kit/accept.hpp>", "modules/targets", "plugins/nuts"),
                ('#include "nuts/tree.hpp"', "plugins/hmc", "plugins/nuts"),
                ("#include <ergode/ergode.hpp>", "core/driver", "core/api"),
                ("// as CosmoSIS does", "core/report", "core/cosmosis"),
                ("std::cerr << text;", "core/api", "core/cli"),
                ("std::signal(SIGINT, SIG_IGN);", "core/workers", "core/cli"),
                ("std::_Exit(1);", "core/driver", "core/cli"),
                ('read_symlink("/proc/self/exe")', "core/loader", "core/cli"),
                ("", "core/results", "core/store")]:
            with self.subTest(line=line, folder=refused):
                breach = check(f"{refused}/new.cpp", line)
                self.assertEqual(breach.returncode, 1)
                self.assertIn(f"{refused}/new.cpp", breach.stdout)
                self.assertEqual(check(f"{allowed}/new.cpp", line).returncode, 0)


unittest.main()
