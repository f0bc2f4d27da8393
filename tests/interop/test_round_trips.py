"""Random problems, written by other libraries in each form that they offer.

Each file must be read back as the same problem, or be refused. A problem is compared by the cost of
every state, under the names of its variables.
"""

import csv
import itertools
import json
import warnings
from collections import Counter
from pathlib import Path

import dimod
import networkx
import numpy as np
import pandas
import pyomo.environ as pyomo
import pytest
import scipy.io
import scipy.sparse
import skrf
from dimod.serialization import coo

risqc = pytest.importorskip("risqc")

SEEDS = range(48)
NAMINGS = [
    lambda n: n,
    lambda n: n + 1,
    lambda n: 7 * n % 11 * 100,
    lambda n: "abcdefghijk"[n],
    lambda n: f"node{n + 1}",
    lambda n: (n // 3, n % 3),
    lambda n: (("a", n), 0),
    lambda n: f"New Town {'ABCDEFGHIJK'[n]}",
    lambda n: f'{n}" pipe, bent',
    lambda n: f"#tag{n}" if n % 2 else f"user{n}",
    lambda n: f"{n:04b}",
    lambda n: f"Zürich{n}",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read_back(name, kind):
    """The file's labels and the cost of each state, or None if it is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", risqc.RisqcWarning)
        try:
            risqc.hamiltonian(name, as_=kind, output="read.json")
        except risqc.InputError:
            return None
    stored = json.loads(Path("read.json").read_text())
    assert stored["qubits"] < 12, stored["labels"]
    spins = 1 - 2 * states(stored["qubits"])
    terms = (
        term["coefficient"] * spins[:, term["qubits"]].prod(axis=1) for term in stored["terms"]
    )
    costs = sum(terms, np.full(len(spins), stored["offset"]))
    return [str(label) for label in stored["labels"]], costs, stored.get("minimize", False)


def states(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def check(forms, kind, names, cost, outcomes, seed):
    """``cost`` takes rows of bits in the order of ``names``. A form without labels has places."""
    for form, (write, has_labels) in forms.items():
        name = form.replace(" ", "_")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                write(name)
        except (networkx.NetworkXException, TypeError, ValueError, KeyError):
            continue  # The library does not offer this form for such labels.
        found = read_back(name, kind)
        outcomes[form, found is not None] += 1
        if found is not None:
            labels, costs, _ = found
            context = f"{form}, seed {seed}: {labels}\n{Path(name).read_bytes()[:400]}"
            spell = (lambda text: text.lstrip("0")) if names[0].isdigit() else str
            own, labels = [spell(it) for it in names], [spell(it) for it in labels]
            assert len(labels) == len(own) and (not has_labels or {*labels} == {*own}), context
            order = [labels.index(it) for it in own] if has_labels else slice(None)
            expected = cost(states(len(own))[:, order])
            assert costs == pytest.approx(expected, abs=1e-9 * abs(expected).max()), context


def text_of(make):
    return lambda name: Path(name).write_text(make())


def table_forms(title, frame, has_labels, index=(False, True), header=(True,)):
    """Each way in which pandas writes a frame as text."""
    styles = {
        "commas": {},
        "tabs": {"sep": "\t", "lineterminator": "\r\n"},
        "spaces": {"sep": " "},
        "semicolons": {"sep": ";", "decimal": ",", "encoding": "utf-16"},
        "quoted": {"quoting": csv.QUOTE_ALL, "encoding": "utf-8-sig"},
    }
    forms = {}
    for (style, options), rows, columns in itertools.product(styles.items(), index, header):
        keywords = {"index": rows, "header": columns, **options}
        forms[f"{title} {style} index={rows} header={columns}.csv"] = (
            lambda name, keywords=keywords: frame.to_csv(name, **keywords),
            has_labels(rows, columns),
        )
    # These are the shapes of to_json, which itself would keep only ten decimals.
    for orient in ("split", "records", "dict"):
        make = text_of(lambda orient=orient: json.dumps(frame.to_dict(orient)))
        forms[f"{title} {orient}.json"] = (make, False)
    return forms


def matrix_forms(matrix):
    sparse = scipy.sparse.coo_array(matrix)
    forms = {
        "savetxt.txt": lambda name: np.savetxt(name, matrix),
        "savetxt headed.csv": lambda name: np.savetxt(name, matrix, delimiter=",", header="a, b"),
        "save.npy": lambda name: np.save(name, matrix),
        "savemat.mat": lambda name: scipy.io.savemat(name, {"Q": sparse.tocsc()}),
        "sparse.npz": lambda name: scipy.sparse.save_npz(name, sparse),
        "harwell.hb": lambda name: scipy.io.hb_write(name, sparse.tocsc()),
    }
    for (layout, given), symmetry in itertools.product(
        {"dense": matrix, "sparse": sparse}.items(), ("AUTO", "general")
    ):
        forms[f"market {layout} {symmetry}.mtx"] = lambda name, given=given, symmetry=symmetry: (
            scipy.io.mmwrite(name, given, comment="made up", symmetry=symmetry)
        )
    if set(sparse.data) == {1}:
        forms["market pattern.mtx"] = lambda name: scipy.io.mmwrite(name, sparse, field="pattern")
    return {form: (write, False) for form, write in forms.items()}


def values(random, seed, count):
    """Ones, whole numbers, reals, and reals at a physical scale, in turn."""
    whole = random.choice([-3, -1, 1, 2, 5, 40], count)
    # Sums of these are exact, so that a skew-symmetric matrix gives exactly 0.
    reals = np.round(2**20 * random.normal(size=count)) / 2**20
    return [np.ones(count, int), whole, reals, reals / 2**40][seed % 4]


def graph_forms(graph, is_weighted):
    edges, adjacency = networkx.to_pandas_edgelist(graph), networkx.to_pandas_adjacency(graph)
    writers = ["gml", "graphml", "gexf", "pajek", "adjlist", "multiline_adjlist", "network_text"]
    writers += ["edgelist", "weighted_edgelist", "graph6", "sparse6"]
    forms = {
        f"{writer}.txt": (lambda name, w=writer: getattr(networkx, f"write_{w}")(graph, name), True)
        for writer in writers
    }
    for delimiter, data in itertools.product(" ,\t", (True, ["weight"] if is_weighted else False)):
        forms[f"edgelist {ord(delimiter)} {data is True}.gz"] = (
            lambda name, options={"delimiter": delimiter, "data": data}: networkx.write_edgelist(  # noqa: B006
                graph, name, **options
            ),
            True,
        )
    for data in (networkx.node_link_data, networkx.adjacency_data, networkx.cytoscape_data):
        forms[f"{data.__name__}.json"] = (text_of(lambda d=data: json.dumps(d(graph))), True)
    dated = edges.assign(timestamp=range(1_700_000_000, 1_700_000_000 + len(edges)), kind="road")
    return {
        **forms,
        **table_forms("edges", edges, lambda *_: True),
        **table_forms("bare edges", edges, lambda *_: True, index=(False,), header=(False,)),
        **table_forms("dated edges", dated[dated.columns[::-1]], lambda *_: True),
        **table_forms("adjacency", adjacency, lambda *given: any(given), header=(True, False)),
        **matrix_forms(networkx.to_numpy_array(graph)),
    }


def assert_mostly_read(outcomes, always):
    """A reader that refused everything would pass, so the ordinary forms must be read."""
    refused = {form for form, is_read in outcomes if not is_read}
    assert {form for form in refused if any(part in form for part in always)} == set()
    assert all(any(part in form for form, _ in outcomes) for part in always)


def test_a_graph_comes_back_or_is_refused():
    outcomes = Counter()
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        size = int(random.integers(3, 9))
        plain = networkx.gnp_random_graph(size, 0.5, seed=seed)
        networkx.add_path(plain, random.permutation(size).tolist())
        # Each naming meets two kinds of weight.
        kind = seed + seed // len(NAMINGS)
        weights = values(random, kind, len(plain.edges)).tolist()
        if kind % 4:
            networkx.set_edge_attributes(
                plain, dict(zip(plain.edges, weights, strict=True)), "weight"
            )
        matrix = networkx.to_numpy_array(plain)
        graph = networkx.relabel_nodes(plain, NAMINGS[seed % len(NAMINGS)])

        def cut(bits, matrix=matrix):
            return ((bits @ matrix) * (1 - bits)).sum(axis=1)

        check(graph_forms(graph, kind % 4), "maxcut", [*map(str, graph)], cut, outcomes, seed)
    always = ["market", "save.npy", "savetxt", "edges commas", "edges semicolons", "edgelist 9"]
    assert_mostly_read(outcomes, [*always, "adjacency commas index=True header=True"])


def test_a_qubo_comes_back_or_is_refused():
    outcomes = Counter()
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        size = int(random.integers(3, 7))
        full = values(random, seed, size * size).reshape(size, size)
        matrix = [full, np.triu(full), full + full.T, full - full.T][seed // 4 % 4]
        names = [NAMINGS[seed % len(NAMINGS)](place) for place in range(size)]
        frame = pandas.DataFrame(matrix, pandas.Index(names, tupleize_cols=False))
        frame.columns = frame.index
        entries = [(i, j, q) for (i, j), q in np.ndenumerate(matrix) if q or i == j]
        forms = {
            **table_forms("matrix", frame, lambda *given: any(given), header=(True, False)),
            **table_forms("entries", pandas.DataFrame(entries, columns=[*"ijq"]), lambda *_: False),
            **matrix_forms(matrix),
        }

        def cost(bits, matrix=matrix):
            return ((bits @ matrix) * bits).sum(axis=1)

        if matrix.any():
            check(forms, "qubo", [*map(str, names)], cost, outcomes, seed)
    always = ["market", "save.npy", "matrix commas index=True header=True"]
    assert_mostly_read(outcomes, [*always, "entries commas index=False"])


@pytest.mark.parametrize(("vartype", "kind"), [("BINARY", "qubo"), ("SPIN", "ising")])
def test_a_dimod_model_comes_back_or_is_refused(vartype, kind):
    outcomes = Counter()
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        names = sorted(random.choice(12, 2 + seed % 5, replace=False).tolist())
        model = dimod.BQM(vartype)
        model.add_linear_from((name, random.integers(-2, 3) / 2) for name in names)
        pairs = itertools.combinations(names, 2)
        model.add_quadratic_from((u, v, random.choice([-2, 1, 0.25])) for u, v in pairs)
        forms = {
            "headed.coo": text_of(lambda m=model: coo.dumps(m, vartype_header=True)),
            "bare.coo": text_of(lambda m=model: coo.dumps(m)),
            "serialised.json": text_of(lambda m=model: json.dumps(m.to_serializable())),
            "binary.bqm": lambda name, m=model: Path(name).write_bytes(m.to_file().read()),
        }

        def energy(bits, model=model, names=names):
            return model.energies((bits if vartype == "BINARY" else 1 - 2 * bits, names))

        labelled = {form: (write, True) for form, write in forms.items()}
        check(labelled, kind, [*map(str, names)], energy, outcomes, seed)
        assert read_back("headed.coo", kind)[2]
        assert all(
            read_back("headed.coo", it) is None for it in {"maxcut", "qubo", "ising"} - {kind}
        )
        if vartype == "BINARY":
            lettered = model.relabel_variables({name: f"x{name}" for name in names}, inplace=False)
            program = text_of(lambda m=lettered: dimod.lp.dumps(dimod.CQM.from_bqm(m)))
            check(
                {"model.lp": (program, True)},
                kind,
                [f"x{n}" for n in names],
                energy,
                outcomes,
                seed,
            )
    assert_mostly_read(outcomes, [".coo", *[".lp"] * (vartype == "BINARY")])


@pytest.mark.parametrize("writer", ["lp_v1", "lp_v2"])
def test_pyomos_lp_files_have_their_objective(writer):
    matrix = np.random.default_rng(1).normal(size=(4, 4))
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(4), domain=pyomo.Binary)
    products = (q * model.x[i] * model.x[j] for (i, j), q in np.ndenumerate(matrix))
    model.cost = pyomo.Objective(expr=2.5 - model.x[1] + sum(products), sense=pyomo.maximize)
    model.write("model.lp", format=writer, io_options={"symbolic_solver_labels": True})
    labels, costs, is_minimised = read_back("model.lp", "qubo")
    bits = states(4)[:, [labels.index(f"x({place})") for place in range(4)]]
    assert costs == pytest.approx(2.5 - bits[:, 1] + ((bits @ matrix) * bits).sum(axis=1))
    assert not is_minimised


def touchstone(matrix, parameter, ohms, order, layout):
    """A file of version 2, whose rows are the ports in ``order``."""
    rows = matrix[np.ix_(order, order)]
    keep = {"Full": np.ones_like, "Lower": np.tril, "Upper": np.triu}[layout](rows) != 0
    lines = [
        "[Version] 2.0",
        f"# GHz {parameter} RI R 33",
        f"[Number of Ports] {len(rows)}",
        "[Number of Frequencies] 1",
        f"[Reference] {ohms[0]}\n{' '.join(map(str, ohms[1:]))}",
        f"[Matrix Format] {layout}",
        f"[Mixed-Mode Order] {' '.join(f'S{port + 1}' for port in order)}",
        "[Network Data]",
        "3 " + "\n".join(f"{entry.real} {entry.imag}" for entry in rows[keep]),
        "[End]",
    ]
    return "\n".join(lines)


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_touchstone_parameters_give_the_reflection_of_scikit_rf(ports):
    random = np.random.default_rng(ports)
    half = 0.15 * random.normal(size=(ports, ports, 2)) @ [1, 1j]
    frequency, ohms = skrf.Frequency(3, 3, 1, "GHz"), [75, 50, 20][:ports]
    network = skrf.Network(frequency=frequency, s=[half + half.T], z0=ohms)
    uniform = skrf.Network(frequency=frequency, s=network.s, z0=75)
    Path("other.s1p").write_text("# GHz S RI R 75\n3 -1 0\n")
    files = {}
    for parameter, layout in itertools.product("SZY", ("Full", "Lower", "Upper")):
        matrix, order = getattr(network, parameter.lower())[0], random.permutation(ports)
        files[f"{parameter}{layout}.ts"] = touchstone(matrix, parameter, ohms, order, layout)
    # Version 1 has its impedances and admittances normalised.
    for parameter, matrix in {"Z": uniform.z[0] / 75, "Y": uniform.y[0] * 75}.items():
        pairs = "\n".join(f"{entry.real} {entry.imag}" for entry in matrix.ravel())
        files[f"{parameter}.s{ports}p"] = f"# GHz {parameter} RI R 75\n3 {pairs}\n"
    for name, text in files.items():
        Path(name).write_text(text)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            found = risqc.solve(np.ones((1, 2)), states=[name, "other.s1p"]).problem["states"][0]
        assert complex(*found) == pytest.approx(network.s[0, 0, 0], abs=1e-12), name
        assert not any("ohms" in str(note.message) for note in notes), name
