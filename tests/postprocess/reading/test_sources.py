import io
import json
import pickle
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest

from cocons.postprocess import ReportError, load

INFO, DAT, TDAT = "bbobexp_f13.info", *(f"data_f13/bbobexp_f13_DIM2.{s}" for s in ("dat", "tdat"))


def figures(sources):
    results = load(sources)
    return [sorted(row[1:] for row in results.runtimes(target)) for target in results.targets]


def change(file, edit):
    file.write_bytes(edit(file.read_bytes()))


def without_last_line(content):
    return content[: content.rindex(b"\n", 0, -1) + 1]


def test_crlf_and_stray_files_change_nothing(plain, folder):
    for file in [path for path in folder.rglob("*") if path.is_file()]:
        change(file, lambda content: content.replace(b"\n", b"\r\n"))
    change(folder / INFO, lambda content: b"\xef\xbb\xbf" + content)
    shutil.copy(folder / INFO, folder / "bbobexp_f13 - Copy.info")
    for name in ("notes.info", "notes.dat", "._bbobexp_f13.info", "old.pickle", "manifest.json"):
        (folder / name).write_bytes(b"stray\0" if name != "manifest.json" else b"[]")
    assert figures(folder) == figures(plain[0])


def test_batches_are_one_solver_and_a_copied_batch_counts_once(plain, tmp_path):
    for f in (13, 14):
        batch = tmp_path / f"split/batch-{f}"
        shutil.copytree(plain[0] / f"data_f{f}", batch / f"data_f{f}")
        info = (plain[0] / f"bbobexp_f{f}.info").read_text()
        (batch / f"bbobexp_f{f}.info").write_text(info.replace("ALG", f"ALG_batch{f}of20"))
    shutil.copytree(batch, tmp_path / "split/backup")
    assert load(tmp_path / "split").solvers == ["split"]
    assert figures(tmp_path / "split") == figures(plain[0])


def test_algorithms_in_one_folder_stay_apart(plain, folder):
    other = shutil.copytree(plain[1], folder / "inner")
    for info in other.glob("*.info"):
        change(info, lambda content: content.replace(b"ALG", b"other"))
    assert sorted(load(folder).solvers) == ["ALG", "other"]


def test_older_logs_end_their_runs_in_the_tdat_file_alone(plain, folder):
    change(folder / DAT, without_last_line)
    assert figures(folder) == figures(plain[0])


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        (DAT, lambda c: c[:-7], "DIM2.dat is truncated"),
        (DAT, lambda c: c[: c.rindex(b"%")], "DIM2.dat holds 4 runs"),
        (DAT, lambda c: c[:500] + b"\0" * 64 + c[564:], "DIM2.dat contains NUL"),
        (DAT, lambda c: c.replace(b"\n1 1 ", b"\n1 x ", 1), "DIM2.dat has a row"),
        (DAT, lambda c: c.replace(b"\n1 1 ", b"\n99999 1 ", 1), "DIM2.dat has evaluations"),
        (TDAT, without_last_line, "DIM2.tdat does not end where"),
        (INFO, lambda c: c + b"\0", "f13.info contains NUL"),
        (INFO, lambda c: c.replace(b"bbob-constrained", b"bbob"), "f13.info .* suite 'bbob'"),
        (INFO, lambda c: c.replace(b"funcId = 13", b"funcId = 99"), "f13.info names a problem"),
        (INFO, lambda c: c.replace(b"data_f13/", b"../"), "f13.info points to"),
        (INFO, lambda c: c.replace(b"DIM2.dat", b"DIM2.x.dat"), "DIM2.dat is listed in no"),
    ],
)
def test_damage_is_refused_with_the_files_name(folder, name, edit, message):
    change(folder / name, edit)
    with pytest.raises(ReportError, match=message) as error:
        load(folder)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("name", [INFO, DAT, TDAT])
def test_no_truncation_gives_a_wrong_figure(plain, folder, name):
    for stale in folder.rglob("*f14*.*"):
        stale.unlink()
    expected, content = figures(folder), (folder / name).read_bytes()
    line_ends = [k + 1 for k, byte in enumerate(content[:-1]) if byte == ord("\n")]
    anywhere = range(0, len(content), len(content) // 25)
    refused = 0
    for size in [*anywhere, *line_ends[-25:], *range(len(content) - 12, len(content))]:
        (folder / name).write_bytes(content[:size])
        try:
            assert figures(folder) == expected
        except ReportError as error:
            assert "bbobexp_f13" in str(error)
            refused += 1
    assert refused > 30


@pytest.mark.parametrize("kind", ["gztar", "zip", "tar"])
def test_archives_read_like_their_folder(plain, tmp_path, kind):
    archive = Path(shutil.make_archive(tmp_path / "mon été", kind, plain[0].parent, "one"))
    assert load(archive).solvers == ["mon été"]
    assert figures(archive) == figures(plain[0])
    assert list(tmp_path.iterdir()) == [archive]
    change(archive, lambda content: content[: len(content) // 2])
    with pytest.raises(ReportError, match=r"cannot unpack .*mon été"):
        load(archive)


def test_damage_inside_an_archive_names_both(folder, tmp_path):
    change(folder / DAT, lambda content: content[:-3])
    archive = shutil.make_archive(tmp_path / "packed", "zip", folder)
    with pytest.raises(ReportError, match=r"packed\.zip.data_f13.bbobexp_f13_DIM2\.dat"):
        load(archive)


@pytest.mark.parametrize("name", ["../out.dat", "{}/out.dat", "a\\..\\..\\out.dat", "C:out.dat"])
def test_an_archive_cannot_write_outside_its_folder(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        archive.writestr(name.format(tmp_path), "x")
    with pytest.raises(ReportError, match="unsafe"):
        load(tmp_path / "bad.zip")
    assert not (tmp_path / "out.dat").exists()


def test_links_in_an_archive_are_not_followed(plain, tmp_path):
    link, file = tarfile.TarInfo("link"), tarfile.TarInfo("link/out.dat")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(plain[0], "one")
        archive.addfile(link)
        archive.addfile(file, io.BytesIO())
    assert load(tmp_path / "a.tgz").solvers == ["a"]
    assert not (tmp_path / "out.dat").exists()


def test_an_archive_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("COCONS_ARCHIVE_LIMIT_MB", "1")
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.dat", "b.dat"):
            archive.writestr(name, bytes(600_000))
    with pytest.raises(ReportError, match=r"more than 1 MB.*COCONS_ARCHIVE_LIMIT_MB"):
        load(tmp_path / "big.zip")


def test_what_is_not_data_is_refused(tmp_path, plain, classic, campaign):
    (tmp_path / "a.pickle").write_bytes(pickle.dumps([]))
    for sources, message in [
        ([], "at least one"),
        ([tmp_path / "AL3"], "AL3 does not exist.*--online"),
        ([tmp_path], "no COCO data"),
        ([tmp_path / "a.pickle"], "neither a folder nor"),
        ([plain[0], classic], "cannot compare the suites"),
        ([campaign.parent], "contains the campaign .*mon été"),
    ]:
        with pytest.raises(ReportError, match=message):
            load(sources)


def test_a_campaign_keeps_its_labels_and_failures_however_it_is_named(campaign, tmp_path):
    whole = load(campaign)
    archive = shutil.make_archive(tmp_path / "sent", "gztar", campaign.parent, campaign.name)
    for source in (archive, campaign / "data", [campaign, campaign]):
        assert load(source).reached() == whole.reached()
    fragile = next(path for path in (campaign / "data").iterdir() if path.name != "al-cma")
    assert load(fragile).reached() == {"<b>a_&b</b>": whole.reached()["<b>a_&b</b>"]}


def test_a_partial_campaign_says_so_even_if_a_solver_has_not_started(campaign, edited):
    def add_solver(manifest):
        manifest["solvers"]["late"] = {"folder": "late", "expected_runs": 6}

    results = load(edited(campaign, add_solver)).shared()
    assert results.notes[0] == "The campaign is partial. Runs are missing for late (6)."
    assert results.reached() == load(campaign).reached()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda manifest: manifest.update(format=2), "upgrade cocons"),
        (lambda manifest: manifest["settings"].pop("budget"), "settings.budget"),
        (lambda manifest: manifest["solvers"]["al-cma"].update(folder="../x"), "al-cma.folder"),
    ],
)
def test_a_bad_manifest_is_refused(campaign, edited, edit, message):
    with pytest.raises(ReportError, match=f"manifest.json .*{message}"):
        load(edited(campaign, edit))


def test_a_campaign_that_lost_a_whole_function_is_refused(campaign, edited):
    data = edited(campaign) / "data/al-cma"
    (data / "bbobexp_f2.info").unlink()
    shutil.rmtree(data / "data_f2")
    with pytest.raises(ReportError, match=r"runs\.jsonl lists 6 runs"):
        load(data)
    (data / "runs.jsonl").write_text(json.dumps({"function": 1})[:-1])
    with pytest.raises(ReportError, match=r"runs\.jsonl is truncated"):
        load(data)
