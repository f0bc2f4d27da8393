"""Measured states, tiles and stacks from NumPy and SciPy, and their files read back by those."""

import numpy as np
import pytest
import scipy.io

risqc = pytest.importorskip("risqc")

STATES = np.array([0.95, 0.2 + 0.7j, -0.55 + 0.1j, 0.1 - 0.8j])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RISQC_HOME", str(tmp_path / "home"))


def gaussian(*shape):
    random = np.random.default_rng(sum(shape))
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def read_back(name):
    if name.endswith(".mat"):
        return scipy.io.loadmat(name)
    if name.endswith(".npy"):
        return np.load(name)
    table = np.loadtxt(name, delimiter=",", skiprows=1)
    return dict(zip(["phases", "indices", "amplitudes"], np.hsplit(table, 3), strict=True))


@pytest.mark.parametrize("name", ["all.mat", "all.npy", "all.csv"])
def test_a_stack_of_tiled_panels_has_the_powers_of_its_file(name):
    channels, direct = gaussian(7, 3, 24), gaussian(7, 3, 1)
    scipy.io.savemat("site.mat", {"H": channels.T, "d": direct.T}, do_compression=True)
    panel = {"states": STATES, "shape": (4, 6), "group": (2, 3)}
    stack = risqc.solve("site.mat:H(:,:,{i+1}).'", direct="site.mat:d(1,:,{i+1})", o=name, **panel)
    file = read_back(name)
    for z in (
        STATES[file["indices"].astype(int)],
        file["amplitudes"] * np.exp(1j * file["phases"]),
    ):
        powers = (abs(channels @ z[:, :, None] + direct) ** 2).sum(axis=(1, 2))
        assert powers == pytest.approx(stack.column("power"), rel=1e-9)
    in_memory = risqc.solve(channels, direct=direct, instances=7, **panel)
    assert (in_memory.column("indices") == file["indices"]).all()
    assert in_memory.summary.gain_db.max == pytest.approx(stack.column("gain_db").max())


def test_a_bad_draw_raises_with_the_others_in_hand():
    channels = gaussian(4, 2, 6)
    channels[2, 1, 3] = np.nan
    with pytest.raises(risqc.InputError, match=r"draw 2 .*entry \[1,3\]") as raised:
        risqc.solve(channels, instances=4, states=[0, 180])
    last = risqc.solve(channels[3], dictionary="1bit")
    assert raised.value.result.instances[3].power == last.power
    phases = raised.value.result.column("phases")
    assert np.isnan(phases[2]).all()
    assert (phases[3] == last.phases).all()


def test_doubtful_states_and_draws_do_not_pass_in_silence():
    for table in ([(0.9, 0), (0.6, 150)], np.array([[0.9, 0], [0.6, 150]])):
        with pytest.raises(risqc.InputError, match="ambiguous"):
            risqc.solve(gaussian(2, 4), states=table)
    np.save("stack.npy", gaussian(3, 2, 4))
    with pytest.warns(risqc.RisqcWarning, match="leaves out draw 0"):
        assert len(risqc.solve("stack.npy:[{i+1}]", dictionary="1bit").instances) == 2


def test_a_pack_is_trained_on_an_array_and_a_beam_is_chosen():
    pack = risqc.angles(train=gaussian(10, 1, 8), dictionary="1bit", p=1)
    assert pack.held_out_share > 0.9
    assert risqc.simulate(gaussian(1, 8), dictionary="1bit", angles=pack).r_m_n > 0.3
    hop, incident = gaussian(2, 12), gaussian(12, 3)
    found = risqc.solve(hop, incident=incident, precoder="joint", states="0.9@0,0.6@150")
    paths = hop * (found.amplitudes * np.exp(1j * found.phases)) @ incident
    assert np.linalg.norm(paths @ (found.precoder @ [1, 1j])) ** 2 == pytest.approx(found.power)
    assert np.linalg.norm(paths, 2) ** 2 == pytest.approx(found.power)
