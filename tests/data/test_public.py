"""Public sets by name, from a server on loopback that serves the real copies."""

import shutil

import pandas as pd
import pytest
from browser import free_port
from scope import write_campaign
from server import serving_folders

import lambent
from lambent.cli.main import main
from lambent.data.download import download_all
from lambent.data.named import opened, source_of
from lambent.data.public.registry import PUBLIC_SETS
from lambent.errors import InputError

TABLES = {
    "phm2019": "phm2019/manifest.csv",
    "epfl-joints": "epfl/joints.csv",
    "epfl-laminates": "epfl/laminates.csv",
}


@pytest.mark.parametrize("name", TABLES)
def test_a_set_has_its_published_addresses_and_checksums(shared, copies, config, name):
    sources = pd.read_csv(shared / "sources.csv").query("set == @name")
    listed = {
        (file.url, file.sha256, copies[name] / file.path.relative_to(f"downloads/{name}"))
        for file in PUBLIC_SETS[name].files(config).files
    }
    assert listed == {(row.url, row.sha256, shared / row.copy) for row in sources.itertuples()}


@pytest.mark.parametrize("name", TABLES)
def test_a_set_is_downloaded_once_and_gives_the_reference_table(
    shared, copies, config, tmp_path, name
):
    with serving_folders(copies) as (address, asked):
        config |= {"mirror": address, "downloads": tmp_path}
        for _ in range(2):
            with opened(name, None, config) as source:
                made = pd.read_csv(source.path)
            assert len(asked) == len(PUBLIC_SETS[name].files(config).files)
    pd.testing.assert_frame_equal(made, pd.read_csv(shared / TABLES[name]), check_exact=True)


def test_offline_it_says_where_to_put_the_files(config, tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    config |= {"mirror": f"http://ann:hunter2@127.0.0.1:{free_port()}", "downloads": tmp_path}
    with pytest.raises(
        InputError, match=f"15 files .* put them in {tmp_path}/epfl-joints,"
    ) as said:
        download_all(PUBLIC_SETS["epfl-joints"].files(config))
    assert "hunter2" not in str(said.value)


def test_a_file_that_is_already_there_is_checked_and_kept(copies, config, tmp_path):
    folder = tmp_path / "epfl-joints"
    shutil.copytree(copies["epfl-joints"], folder, copy_function=shutil.copyfile)
    (folder / "tests.csv").write_text("edited")
    with pytest.raises(InputError, match=r"tests\.csv: has SHA-256 .* Delete it"):
        download_all(PUBLIC_SETS["epfl-joints"].files(config | {"downloads": tmp_path}))
    assert (folder / "tests.csv").read_text() == "edited"


def test_a_path_of_a_sets_name_comes_first(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert source_of("phm2019", None, config).credits
    write_campaign(tmp_path / "phm2019", ["mine"], steps=3)
    source = source_of("phm2019", None, config)
    assert (list(source.coupons), source.credits) == (["mine"], [])


def test_every_command_takes_a_name_and_its_pages_carry_the_credit(downloaded, capsys):
    for command in (
        "check phm2019",
        "features epfl-laminates --out table.csv",
        "watch phm2019 --report watch.html",
        "fit phm2019 --target crack_mm --out model",
        "update model phm2019",
        "predict model phm2019 --out out.csv --report predict.html",
        "pod epfl-joints --size cycles --response stiffness_loss --threshold 0.1 --figure pod.svg",
    ):
        assert main(command.split()) == 0, capsys.readouterr().err
    for page in ("watch.html", "predict.html"):
        assert "2019 Data Challenge, in its first release" in (downloaded / page).read_text()
    assert "Data: Liu, Wang, Wu and Keller" in (downloaded / "pod.svg").read_text()

    # A page on other recordings still shows those that the model learned from.
    own = pd.read_csv("downloads/phm2019/manifest.csv").query("coupon == 'T2'")
    lambent.predict("model", own.assign(file="downloads/phm2019/" + own["file"]), report="own.html")
    assert "2019 Data Challenge" in (downloaded / "own.html").read_text()
    with pytest.raises(InputError, match=r"^epfl-joints: is a feature table"):
        lambent.watch("epfl-joints")
