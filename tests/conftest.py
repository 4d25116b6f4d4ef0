import gc
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Workers are dealt whole files. In a fresh clone one compiles the optimiser's kernels while another compiles the
# decoder's and the sampler's, and each finds the rest on disk. The long files follow, so that the workers end together.
DEALT_FIRST = (
    "tests/compiler/scheduling/test_optimizer.py",
    "tests/backends/decoding/",
    "tests/backends/sampling/",
    "tests/compiler/scheduling/",
    "tests/backends/",
    "tests/test_releases.py",
    "tests/test_docs.py",
    "tests/test_installation.py",
    "tests/studies/",
)

# The suite's own workers fill the cores, so a test starts threads and processes only where it asks for them.
# This must come before numpy is imported.
for _limit in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
    os.environ.setdefault(_limit, "1")

# By default the garbage collector walks the libraries' objects and the collected tests again and again.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(config, items):
    def place(item):
        return next((n for n, start in enumerate(DEALT_FIRST) if item.nodeid.startswith(start)), len(DEALT_FIRST))

    if hasattr(config, "workerinput"):
        items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of outside inputs and reference data beside the checkout, which only developers have."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """One for all of a run's workers, so that each crystal is solved once."""
    own = tmp_path_factory.getbasetemp()
    os.environ["IONMUX_CACHE"] = str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache")


@pytest.fixture
def few_pictures(monkeypatch):
    """Reports and sweeps make every figure, but render only a report's logical error. That is most of their time."""
    from matplotlib.figure import Figure

    from ionmux.backends.report import document, page
    from ionmux.studies.sweeps import plots

    for plot in (plots.budget_plot, plots.value_plot):
        monkeypatch.setattr(plots, plot.__name__, lambda points, plot=plot: plot(points) and Figure((0.1, 0.1)))

    monkeypatch.setattr(document, "image", lambda figure, description, caption="": page.tag("figure", caption))


@pytest.fixture
def blank_pictures(monkeypatch):
    """Every figure is made, and none is rendered. It is for tests whose kinds of figure another test renders."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    render, blank = FigureCanvasAgg.print_png, FigureCanvasAgg(Figure((0.1, 0.1)))
    for owner, method in ((FigureCanvasAgg, "print_png"), (Figure, "savefig")):
        monkeypatch.setattr(owner, method, lambda _, file, **__: render(blank, file))


@pytest.fixture
def little_effort(monkeypatch):
    """Cuts the optimiser's steps, for snippets that show how it is called and not how well it does."""
    from ionmux.compiler.request import Request

    check = Request.__post_init__

    def check_and_cut(request):
        check(request)
        object.__setattr__(request, "effort", min(request.effort, 0.01))

    monkeypatch.setattr(Request, "__post_init__", check_and_cut)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The current folder, for snippets that write files and register formats."""
    from ionmux.backends.export import FORMATS

    monkeypatch.chdir(tmp_path)
    formats = dict(FORMATS)
    yield tmp_path
    FORMATS.clear()
    FORMATS.update(formats)
