import gsa


def test_an_outputs_name_hides_nothing_and_fixed_columns_keep_their_names():
    model = {"parameters": {"run": 1, "k": 5}}
    samples = gsa.run({"model": model, "ranges": {"run": [0, 1]}, "outputs": {"k": "2*run", "scenario": "k"}}).samples
    assert samples.columns.tolist() == ["scenario", "run", "run_", "k", "scenario_"]
    assert (samples.k == 2 * samples.run_).all() and (samples.scenario_ == 5).all()
