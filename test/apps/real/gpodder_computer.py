"""One computer with gPodder: its real sync engine, settings and database, without the windows.

gPodder keeps its home folder in module globals, so each session is a process of its own: `Computer` runs this file.
"""

import atexit
import json
import logging
import os
import subprocess
import sys
from unittest import mock

EPISODES_PER_FEED = 120
DURATION = 3600


def episode_url(feed, number):
    return f"{feed}/{number}.mp3"


class Computer:
    def __init__(self, home, account, device):
        self._env = {**os.environ, "GPODDER_HOME": str(home), "GPODDER_DOWNLOAD_DIR": str(home / "Downloads")}
        self._settings = {**account._asdict(), "device": device}

    def session(self, *steps):
        """Starts gPodder, performs steps of the form (method of `Window`, *arguments), and returns its library."""
        done = subprocess.run(
            [sys.executable, "-B", __file__],
            input=json.dumps([self._settings, steps]),
            env=self._env,
            text=True,
            capture_output=True,
            timeout=120,
        )
        if done.returncode != 0:
            raise AssertionError(f"gPodder failed:\n{done.stderr}")
        return json.loads(done.stdout)


class Window:
    """Makes the calls to the engine that gPodder's main window makes; feeds are made up instead of fetched."""

    def __init__(self, name, password, url, device):
        import gpodder
        from gpodder import core, my

        # No extensions are found under this prefix, so none can go online.
        gpodder.prefix = gpodder.home
        self.core = core.Core()
        self.core.model.get_podcasts()
        settings = self.core.config.mygpo
        first_start = not settings.username
        settings.server, settings.username, settings.password = url, name, password
        settings.device.uid, settings.enabled = device, True

        self.engine = my.MygPoClient(self.core.config)
        assert self.engine._client.locator.subscriptions_uri().startswith(f"{url}/")
        # Syncs happen when a test asks, not on a timer or at exit.
        self.engine.flush = lambda now=False: None
        atexit.unregister(self.engine._at_exit)
        self.offers = []
        if first_start:
            self.engine.create_device()

    @property
    def podcasts(self):
        return {podcast.url: podcast for podcast in self.core.model.get_podcasts()}

    def find_episode(self, feed, url):
        episodes = self.podcasts[feed].get_all_episodes() if feed in self.podcasts else []
        return next((episode for episode in episodes if episode.url == url), None)

    def subscribe(self, feed):
        podcast = self.core.model.PodcastClass(self.core.model)
        podcast.url = podcast.title = feed
        podcast.save()
        for number in range(1, EPISODES_PER_FEED + 1):
            url = episode_url(feed, number)
            episode = podcast.episode_factory({"url": url, "guid": url, "title": str(number)})
            episode.save()
            podcast.children.append(episode)
        self.engine.on_subscribe([feed])

    def unsubscribe(self, feed):
        self.engine.on_unsubscribe([feed])
        self.podcasts[feed].delete()

    def start_playing(self, feed, number):
        self.engine.on_playback([self.find_episode(feed, episode_url(feed, number))])

    def listen(self, feed, number, position, time):
        episode = self.find_episode(feed, episode_url(feed, number))
        episode.current_position, episode.current_position_updated = position, time
        episode.save()
        with mock.patch("time.time", return_value=time):
            self.start_playing(feed, number)
            self.engine.on_playback_full(episode, 0, position, DURATION)

    def delete_download(self, feed, number):
        self.engine.on_delete([self.find_episode(feed, episode_url(feed, number))])

    def replace_list_on_server(self):
        self.engine.set_subscriptions(list(self.podcasts))

    def sync(self, *declined):
        """Syncs, accepts every offered change but those of the given feeds, and merges the episode actions."""
        self.engine._worker_proc(forced=True)
        received = self.engine.get_received_actions()
        offers = [action for action in received if action.is_add != (action.url in self.podcasts)]
        self.offers += [["add" if offer.is_add else "remove", offer.url] for offer in offers]
        for offer in offers:
            if offer.url not in declined:
                (self.subscribe if offer.is_add else self.unsubscribe)(offer.url)
        rejected = [offer for offer in offers if offer.url in declined]
        self.engine.confirm_received_actions([action for action in received if action not in rejected])
        self.engine.reject_received_actions(rejected)
        self.engine.process_episode_actions(self.find_episode)

    def quit(self):
        episodes = [episode for podcast in self.podcasts.values() for episode in podcast.get_all_episodes()]
        library = {
            "feeds": sorted(self.podcasts),
            "positions": {it.url: it.current_position for it in episodes if it.current_position},
            "offers": self.offers,
        }
        self.engine._store.commit()
        self.core.config.save()
        self.core.shutdown()
        return library


class FailOnWarning(logging.Handler):
    """The engine only logs what goes wrong."""

    def emit(self, record):
        sys.exit(self.format(record))


if __name__ == "__main__":
    logging.getLogger("gpodder.my").addHandler(FailOnWarning(logging.WARNING))
    settings, steps = json.load(sys.stdin)
    window = Window(**settings)
    for method, *arguments in steps:
        getattr(window, method)(*arguments)
    print(json.dumps(window.quit()))
