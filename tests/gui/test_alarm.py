"""The red banner stands exactly while something may still be on."""

import math
import socket

from tests.gui.hands import cause, choose, click, field, finish, message, points_drawn, start, type_into, wait_until


def test_an_address_that_never_answered_raises_no_alarm(set_up):
    window = set_up({'temperature = { model = "lakeshore-336" }': 'visa_library = "@py"\nsmu = { timeout_s = 0.1 }'})
    click(window.setup.simulate)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        type_into(field(window, "bench.smu.address"), f"TCPIP::127.0.0.1::{silent.getsockname()[1]}::SOCKET")
        click(window.control.start_button)
        finish(window)
    assert "127.0.0.1" in message(window.notice) and window.page == "Set up"
    assert not window.control.alarm.isVisible() and not window.status.output.isVisible()


def lose_the_source(window):
    bench = start(window, "Real time")
    wait_until(lambda: points_drawn(window))
    bench.faults.inject("smu", "disconnect", duration_s=math.inf)
    return bench


def test_it_stands_through_other_messages_and_goes_when_the_source_answers_again(window):
    bench, alarm = lose_the_source(window), window.control.alarm
    choose(window.control.speed, "10× speed")
    wait_until(alarm.isVisible)
    choose(window.control.speed, "Real time")
    assert bench.output_is_on and window.runner.running and window.status.output.text() == "Check the bench"
    assert "SOURCE MAY STILL BE ON" in message(alarm) and "SOURCE" not in cause(window)
    red, green, blue, _ = alarm.grab().toImage().pixelColor(8, alarm.height() // 2).getRgb()
    assert red > 4 * max(green, blue)
    bench.faults.clear()
    choose(window.control.speed, "Fastest")
    finish(window)
    assert not alarm.isVisible() and not bench.output_is_on and "off" in window.status.output.text()


def test_it_outlasts_the_run_until_the_next_one_reaches_the_source(window):
    lose_the_source(window)
    choose(window.control.speed, "Fastest")
    finish(window)
    assert "SOURCE MAY STILL BE ON" in message(window.control.alarm)
    start(window)
    finish(window)
    assert not window.control.alarm.isVisible()
