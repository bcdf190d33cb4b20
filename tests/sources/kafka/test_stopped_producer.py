from tests.sources.silence import check_that_only_news_ends_the_silence, long_silent
from tests.support.foreign_topics import ForeignTopic, message


def test_a_topic_that_is_silent_for_too_long_is_not_vouched_for(broker, tmp_path):
    topic, alarm = ForeignTopic(broker), {"time": "2026-01-01T00:00:00Z", "alarm": "A", "state": "raised"}
    collecting = long_silent(tmp_path, topic.source('site = "s"'))
    check_that_only_news_ends_the_silence(collecting, lambda: topic.write([message(alarm)]))
