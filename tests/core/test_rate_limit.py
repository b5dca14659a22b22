from scada_web.core.rate_limit import RateLimiter


def test_a_burst_is_allowed_and_then_a_rate():
    now_s = 0
    limiter = RateLimiter(2, 10, lambda: now_s * 1000)
    taken = []
    for now_s in [0, 0, 0, 10, 11, 500, 500, 500]:  # noqa: B007 - the clock reads it
        taken.append(int(limiter.take()))
    assert taken == [1, 1, 0, 1, 0, 1, 1, 0]
    assert limiter.take("another key")
