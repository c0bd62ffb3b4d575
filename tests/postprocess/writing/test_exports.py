import csv
import functools
import http.server
import json
import os
import re
import shutil
import socket
import tarfile
import threading

import pytest

from cocons.postprocess import (
    ReportError,
    export_archive,
    load,
    plot_ecdf,
    plot_trace,
    write_report,
)


def only_al_cma(manifest):
    manifest["solvers"] = {"al-cma": manifest["solvers"]["al-cma"]}


def read_csv(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_csv_files_agree_with_each_other_and_with_the_api(plain, tmp_path):
    write_report(plain, tmp_path, cocopp=False)
    runtimes, arts = read_csv(tmp_path / "runtimes.csv"), read_csv(tmp_path / "art.csv")
    assert (len(runtimes), len(arts)) == (2 * 4 * 5 * 41, 2 * 4 * 41)
    for expected in load(plain).art(1e-2):
        key = [*map(str, expected[:3]), "0.01"]
        own, (art,) = (
            [
                r
                for r in rows
                if [r[k] for k in ("solver", "function", "dimension", "target")] == key
            ]
            for rows in (runtimes, arts)
        )
        spent = sum(int(row["f_evals"]) + int(row["g_evals"]) for row in own)
        assert (
            sum(int(row["reached"]) for row in own) == int(art["successes"]) == expected.successes
        )
        assert float(art["art"]) == pytest.approx(expected.art)
        assert not expected.successes or spent / expected.successes == pytest.approx(expected.art)


def test_labels_stay_text_in_csv_latex_and_figures(campaign, edited, tmp_path):
    label = '=_a,"b" $\\x$ 100% {&}'

    def rename(manifest):
        manifest["solvers"][label] = manifest["solvers"].pop("al-cma")

    report = write_report(edited(campaign, rename), tmp_path / "out", cocopp=False, pdf=True).parent
    assert {row["solver"] for row in read_csv(report / "art.csv")} == {"<b>a_&b</b>", "'" + label}
    assert (
        r"2-D & \textless{}b\textgreater{}a\_\&b\textless{}/b\textgreater{} & "
        r'=\_a,"b" \$\textbackslash{}x\$ 100\% \{\&\} \\'
    ) in (report / "art.tex").read_text("utf-8")
    assert (report / "figures/ecdf-fg.pdf").read_bytes().startswith(b"%PDF")


def test_the_latex_table_marks_the_best(written, tmp_path):
    a = written("a", {(1, 2): [(1, [(10, 20, 0.0)])], (2, 2): [(1, [(50, 50, 5.0)])]})
    b = written("b", {(1, 2): [(1, [(20, 20, 0.0)])], (2, 2): [(1, [(50, 50, 5.0)])]})
    table = (write_report([a, b], tmp_path / "out", cocopp=False).parent / "art.tex").read_text()
    assert r"f1 & \textbf{30} (1/1) & 40 (1/1) \\" in table
    assert r"f2 & $\infty$ (0/1) & $\infty$ (0/1) \\" in table


@pytest.mark.filterwarnings("error::UserWarning")
def test_static_figures(classic, written, tmp_path):
    without_g = load(written("a", {(1, 2): [(1, [(9, 0, 0.0)])]}))
    assert plot_ecdf(without_g, tmp_path / "g.pdf", count="g").read_bytes().startswith(b"%PDF")
    results = load(classic)
    drawing = plot_ecdf(results, tmp_path / "a.svg", target=1e-3).read_text("utf-8")
    assert all(f"<!-- {text} -->" in drawing for text in ("al-cma", "random-search", "5-D"))
    trace = next(classic.glob("traces/al-cma/*.jsonl"))
    assert plot_trace(trace, tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ReportError, match="must end in"):
        plot_ecdf(results, tmp_path / "a.doc")


def test_an_export_is_repeatable_and_replaces_no_other_data(campaign, edited, tmp_path):
    source, said = edited(campaign, only_al_cma), []
    (archive,) = export_archive(source, tmp_path / "out", notify=said.append)
    assert load(archive).art(1.0) == load(source).art(1.0)
    assert "not a full experiment" in said[0]
    first = archive.read_bytes()
    os.utime(source / "data/al-cma/bbobexp_f1.info", (0, 0))
    assert export_archive(source, tmp_path / "out")[0].read_bytes() == first
    archive.write_bytes(b"mine")
    with pytest.raises(ReportError, match="holds other data"):
        export_archive(source, tmp_path / "out")
    assert archive.read_bytes() == b"mine"


def test_an_export_selects_renames_and_describes(cocons, campaign, edited, tmp_path):
    def describe(manifest):
        manifest["solvers"]["al-cma"]["description"] = "Dufossé's <b>AL</b>,\nwith γ."

    source, name = edited(campaign, describe), "mu-mu-lambda-ES-sigma=0.1"
    flags = ["--solvers", "al-cma", "--rename", "al-cma=(μ/μ,λ)-ES σ=0.1", "--output", "out"]
    done = cocons("export", source, *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with tarfile.open(tmp_path / f"out/{name}.tgz") as archive:
        header, comment, _ = archive.extractfile(f"{name}/bbobexp_f1.info").read().splitlines()
        read_me = archive.extractfile(f"{name}/README.txt").read().decode()
    assert f"algId = '{name}', ".encode() in header
    assert comment.startswith(
        b"% (mu/mu,lambda)-ES sigma=0.1: Dufosse's  b AL /b , with gamma. Run"
    )
    assert read_me.startswith("(μ/μ,λ)-ES σ=0.1: Dufossé's") and '"budget": 600' in read_me
    (second,) = export_archive(source, tmp_path / "out", solvers=["al-cma"])
    listed = (tmp_path / "out/coco_archive_definition.txt").read_text()
    assert name in listed and second.name in listed
    assert load(tmp_path / f"out/{name}.tgz").reached()[name] == load(source).reached()["al-cma"]


def test_the_time_per_evaluation_is_that_of_the_records(campaign, tmp_path):
    records = list(map(json.loads, (campaign / "data/al-cma/runs.jsonl").read_text().splitlines()))
    evaluations = sum(record["f_evals"] + record["g_evals"] for record in records)
    expected = [
        1e6 * sum(r[k] for r in records) / evaluations for k in ("seconds", "solver_seconds")
    ]
    table = write_report(campaign, tmp_path, cocopp=False).with_name("timing.tex").read_text()
    found = re.search(r"al-cma & (\S+) .*\n.* own part & (\S+)", table).groups()
    assert list(map(float, found)) == pytest.approx(expected, rel=0.006)


def test_a_report_replaces_no_table_of_the_users(plain, tmp_path):
    write_report(plain, tmp_path, cocopp=False)
    (tmp_path / ".cocons-report/tables").unlink()  # as the first release left its reports
    with pytest.raises(ReportError, match=r"runs\.csv is not from a cocons report"):
        write_report(plain, tmp_path, cocopp=False)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_users_suite_gets_its_profiles_as_pdf(own, tmp_path):
    write_report(own / "exact", tmp_path, pdf=True, budget=1)  # too little for any success
    for kind in ("data", "performance"):
        assert (tmp_path / f"figures/{kind}-profiles-simulations.pdf").read_bytes()[:4] == b"%PDF"
    assert {row["name"] for row in read_csv(tmp_path / "success.csv")} > {"zero", "tiny"}


def test_curves_differ_without_colour(written, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda self, *a, **k: figures.append(self)
    )
    folders = [written(f"s{k}", {(1, 2): [(1, [(1, 1, 9.0), (90, 90, 0.0)])]}) for k in range(14)]
    plot_ecdf(load(folders), tmp_path / "a.pdf")
    curves = [line for line in figures[0].axes[0].lines if line.get_marker() != "x"]
    assert len({(line.get_marker(), str(line._dash_pattern)) for line in curves}) == 14
    assert len({line.get_xdata()[line.get_markevery()[0]] for line in curves}) == 14


def test_an_export_hides_no_failures(campaign, classic, plain, edited, tmp_path):
    noisy = edited(campaign, lambda manifest: manifest["settings"].update(noise=0.1))
    for source, message in [
        (campaign, "3 failed.*cocons drop"),
        (noisy, "noise 0.1"),
        (classic, "suite"),
        (plain[0], "no campaign"),
    ]:
        with pytest.raises(ReportError, match=message):
            export_archive(source, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.fixture
def served(campaign, edited, tmp_path, monkeypatch):
    """An exported archive behind a loopback server. Yields its folder and the paths asked for."""
    root, requests = tmp_path / "www", []
    export_archive(edited(campaign, only_al_cma), root)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=root)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("COCONS_ARCHIVE_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("COCONS_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        yield root, requests
        server.shutdown()


def test_online_names_are_fetched_on_request_and_once(served, campaign):
    _, requests = served
    with pytest.raises(ReportError, match="--online"):
        load("AL-C")
    assert requests == []
    for _ in range(2):
        assert load("AL-C", online=True).reached() == {"al-cma": load(campaign).reached()["al-cma"]}
    assert requests.count("/al-cma.tgz") == 1


def test_online_mistakes_are_named(served, tmp_path):
    root, _ = served
    definition = root / "coco_archive_definition.txt"
    shutil.copy(root / "al-cma.tgz", root / "al-cma2.tgz")
    definition.write_text("[('al-cma.tgz', '00', 1), ('al-cma2.tgz', '01', 1)]")
    for name, message in [("xyz", "matches no"), ("cma", "several"), ("al-cma", "wrong checksum")]:
        with pytest.raises(ReportError, match=message):
            load(name, online=True)
    assert list((tmp_path / "cache").iterdir()) == []
    definition.write_text("<html>Please log in</html>")
    with pytest.raises(ReportError, match="did not answer with a list"):
        load("al-cma", online=True)


def test_being_offline_is_said_plainly(monkeypatch):
    with socket.socket() as silent:  # bound and not listening, so it refuses connections
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("COCONS_ARCHIVE_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "*")
        with pytest.raises(ReportError, match=r"cannot fetch .* if you are offline"):
            load("AL3", online=True)
