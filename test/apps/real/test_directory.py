"""The real mygpoclient library against the directory, with feeds from a mock host on loopback."""

import threading
import time
import unittest
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from mygpoclient import api, http, public

from earmark_server import TIMEOUT, Server

EPISODE = "https://media.example/1.mp3"
FEED = """<rss xmlns:itunes="http://www.itunes.com/dtds/podcast-1.0.dtd"><channel>
<title>{title}</title><description>About tea</description><itunes:category text="Food"/>
<item><title>First cup</title><pubDate>Mon, 2 Mar 2026 09:00:00 PST</pubDate><enclosure url="{episode}"/></item>
</channel></rss>"""
TITLES = {"/cafe": "Café hour", "/toast": "Toast", "/paid?auth=abc": "Paid café"}


class Host(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(FEED.format(title=TITLES[self.path], episode=EPISODE).encode())

    def log_message(self, *_):
        pass


def titles(podcasts):
    return [podcast.title for podcast in podcasts]


class DirectoryTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        host = cls.enterClassContext(ThreadingHTTPServer(("127.0.0.1", 0), Host))
        threading.Thread(target=host.serve_forever, daemon=True).start()
        cls.addClassCleanup(host.shutdown)
        cls.cafe, cls.toast, cls.paid = (f"http://127.0.0.1:{host.server_port}{path}" for path in TITLES)

        server = cls.enterClassContext(Server(DISABLED_FEATURES="", FEEDS_ALLOW_PRIVATE="true"))
        cls.ann, cls.bob = (api.MygPodderClient(*server.add_account()) for _ in range(2))
        for client, feeds in ((cls.ann, [cls.cafe, cls.toast, cls.paid]), (cls.bob, [cls.toast])):
            client.put_subscriptions("laptop", feeds)
            client.set_settings("account", None, None, {"public_subscriptions": True})

        cls.public = public.PublicClient(server.url)
        deadline = time.monotonic() + TIMEOUT
        while len(cls.public.get_toplist()) < 2 and time.monotonic() < deadline:
            time.sleep(0.2)

    def test_the_toplist_counts_those_who_share(self):
        toplist = [(podcast.title, podcast.subscribers) for podcast in self.public.get_toplist()]
        self.assertEqual(toplist, [("Toast", 2), ("Café hour", 1)])

    def test_search_ignores_case_and_accents(self):
        self.assertEqual(titles(self.public.search_podcasts("CAFE hour")), ["Café hour"])

    def test_tags_lead_to_podcasts(self):
        self.assertEqual([(tag.tag, tag.usage) for tag in self.public.get_toptags()], [("food", 2)])
        self.assertEqual(titles(self.public.get_podcasts_of_a_tag("food")), ["Toast", "Café hour"])

    def test_podcast_and_episode_data(self):
        self.assertEqual(self.public.get_podcast_data(self.cafe).description, "About tea")
        episode = self.public.get_episode_data(self.cafe, EPISODE)
        self.assertEqual((episode.title, episode.released), ("First cup", "2026-03-02T17:00:00"))

    def test_a_private_feed_is_not_found(self):
        with self.assertRaises(http.NotFound):
            self.public.get_podcast_data(self.paid)

    def test_suggestions_are_feeds_that_the_user_lacks(self):
        self.assertEqual(titles(self.bob.get_suggestions()), ["Café hour"])

    def test_favourites_have_details(self):
        self.bob.set_settings("episode", self.toast, EPISODE, {"is_favorite": True})
        self.assertEqual(titles(self.bob.get_favorite_episodes()), ["First cup"])
