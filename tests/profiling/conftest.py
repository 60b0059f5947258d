import pytest

from stopline.cli import main


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """A short run whose budget cannot cut in. Its vehicles have desired speeds of their own."""
    folder = tmp_path_factory.mktemp("profiled")
    rows = (f"{1.7 * n:.2f},{1 + 5 * n % 8},1,11,{11 + n % 3 if n % 2 else ''}" for n in range(40))
    (folder / "list.csv").write_text("\n".join(["time_s,phase,lane,speed_mps,desired_speed_mps", *rows]))
    settings = ["--set", "budget_s=3600", "--set", "search_moves=300", "--no-baseline"]
    assert main(["replay", str(folder / "list.csv"), "--site", "field", *settings, "--out", str(folder / "run")]) == 0
    return folder / "run"
