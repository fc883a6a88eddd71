from support.page_client import Tab


def test_the_page_asks_for_one_port_at_a_time(start_bench, tmp_path):
    tab = Tab(start_bench())
    tab.post("preview", out=str(tmp_path / "a.cal"), port_by_port="on")
    state, drawn = tab.answer("start"), []
    while state["stage"] == "step":
        if check := state["view"]["check"]:
            assert check["level"] == "good"
        else:
            drawn.append([port for port in (1, 2) if state["view"]["connection"][f"port{port}"]])
        state = tab.answer("accept" if check else "continue")
    assert drawn == [[1, 2], [1], [2], [1], [2], [1]] and (tmp_path / "a.cal").exists()
