from stl_agc_sim.barrier import Barrier


def test_a_tick_waits_for_an_answer_with_its_own_stamp():
    barrier = Barrier("ab")
    barrier.open(20)
    assert not barrier.answer("a", 10)
    assert barrier.missing == {"a", "b"}
    assert barrier.answer("a", 20)
    assert not barrier.answer("a", 20)
    assert barrier.missing == {"b"}


def test_a_departed_agent_is_not_brought_back_by_its_last_words():
    barrier = Barrier("ab")
    barrier.open(10)
    assert barrier.depart("a")
    assert barrier.missing == {"b"}
    barrier.open(20)
    assert not barrier.answer("a", 10)
    barrier.open(30)
    assert barrier.missing == {"b"}


def test_a_restarted_controller_is_waited_for_again():
    barrier = Barrier("ab")
    barrier.open(10)
    barrier.depart("a")
    barrier.open(20)
    barrier.answer("a", 20)
    barrier.open(30)
    assert barrier.missing == {"a", "b"}


def test_a_stranger_changes_nothing():
    barrier = Barrier("a")
    barrier.open(10)
    assert not barrier.depart("z")
    assert not barrier.answer("z", 10)
    assert barrier.missing == {"a"}
