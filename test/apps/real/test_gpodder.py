"""gPodder's own sync engine, on two computers that share an account."""

import tempfile
import time
from pathlib import Path

from mygpoclient import api

from earmark_server import ServerTestCase
from gpodder_computer import EPISODES_PER_FEED, Computer, episode_url

NEWS = "https://news.example/feed"
TALK = "https://talk.example/feed"
SYNC = ("sync",)
YESTERDAY = int(time.time()) - 24 * 3600


class TwoComputersTest(ServerTestCase):
    def setUp(self):
        super().setUp()
        homes = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="gpodder-")))
        self.desktop = Computer(homes / "desktop", self.account, "desktop")
        self.laptop = Computer(homes / "laptop", self.account, "laptop")

    def assert_both_hold(self, feeds, positions):
        for computer in (self.desktop, self.laptop):
            library = computer.session(SYNC, SYNC)
            self.assertEqual((library["feeds"], library["positions"]), (feeds, positions))

    def test_both_end_with_the_same_feeds_and_positions(self):
        self.desktop.session(("subscribe", NEWS), ("listen", NEWS, 1, 300, YESTERDAY), SYNC)
        self.laptop.session(("subscribe", TALK), ("listen", TALK, 2, 700, YESTERDAY), SYNC)
        self.assert_both_hold([NEWS, TALK], {episode_url(NEWS, 1): 300, episode_url(TALK, 2): 700})
        devices = api.MygPodderClient(*self.account).get_devices()
        self.assertCountEqual([(it.device_id, it.subscriptions) for it in devices], [("desktop", 2), ("laptop", 2)])

    def test_the_newest_position_wins_over_a_late_upload_a_bare_play_and_a_delete(self):
        self.desktop.session(("subscribe", NEWS), SYNC)
        self.laptop.session(SYNC, ("listen", NEWS, 1, 2000, YESTERDAY))
        self.desktop.session(
            ("listen", NEWS, 1, 900, YESTERDAY + 60), ("start_playing", NEWS, 1), ("delete_download", NEWS, 1), SYNC
        )
        self.laptop.session(SYNC)
        self.assert_both_hold([NEWS], {episode_url(NEWS, 1): 900})

    def test_a_queue_of_several_batches_arrives_whole(self):
        numbers = range(1, EPISODES_PER_FEED + 1)
        self.desktop.session(("subscribe", NEWS), *[("listen", NEWS, n, n, YESTERDAY + n) for n in numbers], SYNC)
        self.assert_both_hold([NEWS], {episode_url(NEWS, n): n for n in numbers})

    def test_a_feed_that_the_other_computer_accepted_can_be_removed_there(self):
        self.desktop.session(("subscribe", NEWS), ("subscribe", TALK), SYNC)
        self.laptop.session(SYNC, SYNC, ("unsubscribe", TALK), SYNC)
        self.assert_both_hold([NEWS], {})

    def test_a_declined_feed_stays_on_the_other_computer_and_is_not_offered_again(self):
        self.desktop.session(("subscribe", NEWS), ("subscribe", TALK), SYNC)
        laptop = self.laptop.session(("sync", TALK), SYNC, SYNC)
        self.assertEqual(laptop["feeds"], [NEWS])
        self.assertCountEqual(laptop["offers"], [["add", NEWS], ["add", TALK]])
        desktop = self.desktop.session(SYNC)
        self.assertEqual((desktop["feeds"], desktop["offers"]), ([NEWS, TALK], []))

    def test_a_declined_removal_offers_the_feed_back(self):
        self.desktop.session(("subscribe", NEWS), ("listen", NEWS, 1, 300, YESTERDAY), SYNC)
        self.laptop.session(SYNC, SYNC)
        self.desktop.session(("unsubscribe", NEWS), SYNC)
        self.laptop.session(("sync", NEWS), SYNC)
        self.assert_both_hold([NEWS], {episode_url(NEWS, 1): 300})

    def test_replacing_the_list_keeps_a_feed_that_this_computer_was_never_sent(self):
        self.laptop.session(("subscribe", NEWS), SYNC)
        self.desktop.session(("subscribe", TALK), SYNC)
        self.laptop.session(("replace_list_on_server",))
        self.assert_both_hold([NEWS, TALK], {})
