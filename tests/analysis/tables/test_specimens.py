import pytest

from analysis.tables.specimens import SpecimenTable
from bench_config import InputError


@pytest.fixture
def read(tmp_path):
    def save_and_read(text):
        path = tmp_path / "data.csv"
        path.write_bytes(text.encode())
        return SpecimenTable(path)

    return save_and_read


@pytest.mark.parametrize(
    "text",
    [
        "load,cycles,runout\n400,50000,0\n300,10000000,1\n",
        "Run-out;Stress (MPa);N\nno;400,0;50.000\nyes;300,0;10.000.000\n",
        "specimen,load,cycles to failure,broken\nA,400,5e4,TRUE\nB,300,1e7,FALSE\n",
        "load,cycles,result\n-,-,-\n400,5e4,failure\n300,1e7,run-out\n",
        "load,cycles\n400,5×10^4\n300,>1e7\n",
        "load;cycles;DL\n400;50 000;\n300;10 000 000+;x\n",
        (
            "Éprouvette;Contrainte (MPa);Nombre de cycles;Résultat\na;400;5e4;Rompue\nb;300;1e7;non"
            " rompu\n"
        ),
        "Probe\tSpannung\tLastspiele\tErgebnis\na\t400\t5e4\tBruch\nb\t300\t≥ 10^7\tD.L.\n",
        "load,cycles,status\n400,5e4,X\n300,1e7,O\n",
        "load,cycles,broken\n400,5e4,1.0\n300,1e7,Durchläufer\n",
    ],
)
def test_tables_of_specimens(read, text):
    table = read(text)
    found = [(each.load, each.cycles, each.ending) for each in table.specimens]
    assert found == [(400, 5e4, "failure"), (300, 1e7, "run-out")]


def test_a_table_without_outcomes_says_that_all_failed(read):
    table = read("load,cycles\n400,50000\n300,100000\n")
    assert [(s.cycles, s.ending) for s in table.specimens] == [(5e4, "failure"), (1e5, "failure")]
    assert "counts as failed" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("400,50000,0\n", "no column is headed load or cycles"),
        ("load,cycles,flag\n400,50000,1\n", "does flag mark the run-outs"),
        ("load,stress,cycles\n1,400,50000\n", "load and stress could each be the load"),
        ("load,cycles,status\n400,50000,1\n", "write runout or failure"),
        ("load,cycles,result\n400,50000,yes\n", "does that mean failed, or ran out"),
        ("load,cycles,runout\n400,5e4,0\n300,>1e7,0\n", "marks a run-out, but the outcome"),
        ("load,cycles,runout\n400,5e4,0\n300,1e7,\n", "line 3, column runout"),
        ("load,cycles,runout,mode\n400,5e4,1,root\n", "contradicts the outcome"),
        ("load,cycles,runout\n400,80.000,0\n", "less than a thousand cycles"),
        ("load,cycles,runout\n0,5,0\n4,5,2\n", "(?s)line 2, column load.*line 3, column runout"),
    ],
)
def test_ambiguous_tables_of_specimens(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "operator,load,cycles,runout\nS1,400,50000,0\n#2,300,10000000,1\n",
        "mean stress,Sa,cycles,runout\n50,400,50000,0\n50,300,10000000,1\n",
        "stress ratio,Smax,N_cycles,runout\n0.1,400,50000,0\n0.1,300,10000000,1\n",
    ],
)
def test_tables_with_other_columns_say_which_were_used(read, text):
    table = read(text)
    assert [(each.load, each.cycles) for each in table.specimens] == [(400, 5e4), (300, 1e7)]
    assert "left out" in table.notes[0]


@pytest.mark.parametrize(
    ("header", "message"),
    [("n,load,cycles", "could each be the cycles"), ("runout,load,cycles [millions]", "in full")],
)
def test_ambiguous_columns_of_cycles(read, header, message):
    with pytest.raises(InputError, match=message):
        read(header + "\n1,400,5\n0,300,9\n")
