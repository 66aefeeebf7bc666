"""The real mygpoclient library against the real server."""

from mygpoclient import api, http, simple

from earmark_server import ServerTestCase

NEWS = "https://news.example/feed.xml"
TALK = "https://talk.example/rss?q=a+b%2Bc&lang=fr"
FIRST = "https://news.example/1.mp3"
SECOND = "https://news.example/2.mp3"


def play(episode, position, time="2026-03-01T08:00:00", device="laptop", podcast=NEWS):
    return api.EpisodeAction(podcast, episode, "play", device, time, 0, position, 3600)


def dictionaries(actions):
    return [action.to_dictionary() for action in actions]


class SimpleClientTest(ServerTestCase):
    def setUp(self):
        super().setUp()
        self.client = simple.SimpleClient(*self.account)

    def test_a_list_comes_back_unchanged(self):
        self.assertTrue(self.client.put_subscriptions("my.laptop", [NEWS, TALK]))
        self.assertCountEqual(self.client.get_subscriptions("my.laptop"), [NEWS, TALK])

    def test_one_client_outlasts_its_three_password_attempts(self):
        for feeds in ([NEWS], [TALK], [], [NEWS, TALK], [NEWS]):
            self.assertTrue(self.client.put_subscriptions("laptop", feeds))
            self.assertCountEqual(self.client.get_subscriptions("laptop"), feeds)

    def test_each_uploaded_list_stands_alone(self):
        self.client.put_subscriptions("laptop", [NEWS])
        self.client.put_subscriptions("desktop", [TALK])
        self.assertEqual(self.client.get_subscriptions("laptop"), [NEWS])

    def test_an_unknown_device_is_not_found(self):
        with self.assertRaises(http.NotFound):
            self.client.get_subscriptions("nowhere")

    def test_a_wrong_password_is_unauthorized(self):
        client = simple.SimpleClient(*self.account._replace(password="wrong"))
        with self.assertRaises(http.Unauthorized):
            client.get_subscriptions("laptop")

    def test_a_password_may_hold_any_letters(self):
        client = simple.SimpleClient(*self.server.add_account(password="pässwörd: 密码 ok"))
        self.assertTrue(client.put_subscriptions("laptop", [NEWS]))


class AdvancedClientTest(ServerTestCase):
    def setUp(self):
        super().setUp()
        self.client = api.MygPodderClient(*self.account)
        self.other = api.MygPodderClient(*self.account)

    def test_subscription_changes_reach_another_device_once(self):
        self.client.update_subscriptions("laptop", [NEWS, TALK])
        first = self.other.pull_subscriptions("desktop")
        self.assertCountEqual(first.add, [NEWS, TALK])

        self.client.update_subscriptions("laptop", [], [TALK])
        second = self.other.pull_subscriptions("desktop", first.since)
        self.assertEqual((second.add, second.remove), ([], [TALK]))

        third = self.other.pull_subscriptions("desktop", second.since)
        self.assertEqual((third.add, third.remove), ([], []))

    def test_rewritten_urls_are_reported(self):
        result = self.client.update_subscriptions("laptop", [f" {NEWS}", "ftp://news.example/feed"])
        self.assertCountEqual(result.update_urls, [(f" {NEWS}", NEWS), ("ftp://news.example/feed", "")])

    def test_adding_and_removing_one_feed_is_a_bad_request(self):
        with self.assertRaises(http.BadRequest):
            self.client.update_subscriptions("laptop", [NEWS], [NEWS])

    def test_every_kind_of_action_comes_back_as_sent(self):
        actions = [
            api.EpisodeAction(NEWS, FIRST, kind, "laptop", f"2026-03-01T07:0{minute}:00")
            for minute, kind in enumerate(api.EpisodeAction.VALID_ACTIONS)
        ] + [play(SECOND, 300)]
        self.client.upload_episode_actions(actions)
        self.assertEqual(dictionaries(self.other.download_episode_actions().actions), dictionaries(actions))

    def test_a_late_upload_is_news(self):
        self.client.upload_episode_actions([play(FIRST, 300)])
        since = self.other.download_episode_actions().since
        late = play(SECOND, 700, time="2020-01-01T00:00:00")
        self.client.upload_episode_actions([late])
        self.assertEqual(dictionaries(self.other.download_episode_actions(since).actions), dictionaries([late]))

    def test_actions_are_filtered_by_podcast_and_device(self):
        self.client.upload_episode_actions([play(FIRST, 300), play(SECOND, 700, device="desktop", podcast=TALK)])
        for query, position in (({"podcast": TALK}, 700), ({"device_id": "laptop"}, 300)):
            actions = self.client.download_episode_actions(**query).actions
            self.assertEqual([action.position for action in actions], [position])

    def test_the_habits_of_other_apps_do_not_break_its_parser(self):
        def sent(episode, action, time, **numbers):
            return {"podcast": NEWS, "episode": episode, "action": action, "timestamp": time, **numbers}

        uploads = [
            sent(FIRST, "PLAY", "2026-03-01T08:00:00.123Z", started=300, position=300, total=3600),
            sent(FIRST, "DELETE", "2026-03-01T10:01:00+02:00", started=-1, position=-1, total=-1),
            sent(SECOND, "play", "2026-03-01T08:02:00", started=-1, position=-1, total=-1),
        ]
        self.other._client.POST(self.other.locator.upload_episode_actions_uri(), uploads)
        self.assertEqual(
            [(it.action, it.timestamp, it.position) for it in self.client.download_episode_actions().actions],
            [
                ("play", "2026-03-01T08:00:00", 300),
                ("delete", "2026-03-01T08:01:00", None),
                ("play", "2026-03-01T08:02:00", None),
            ],
        )

    def test_a_device_changes_only_in_the_given_keys(self):
        self.assertTrue(self.client.update_device_settings("laptop", "Küche", "desktop"))
        self.assertTrue(self.client.update_device_settings("laptop", type="laptop"))
        self.client.update_subscriptions("laptop", [NEWS, TALK])
        self.assertEqual(
            [(it.device_id, it.caption, it.type, it.subscriptions) for it in self.client.get_devices()],
            [("laptop", "Küche", "laptop", 2)],
        )

    def test_settings_are_kept_apart_in_four_scopes(self):
        self.client.update_device_settings("laptop", "Laptop", "laptop")
        scopes = [("account", None, None), ("device", "laptop", None), ("podcast", TALK, None), ("episode", NEWS, FIRST)]
        for scope in scopes:
            self.client.set_settings(*scope, {"scope": [scope[0], 1.5], "old": True})
            self.assertEqual(self.client.set_settings(*scope, {}, ["old"]), {"scope": [scope[0], 1.5]})
        for scope in scopes:
            self.assertEqual(self.other.get_settings(*scope), {"scope": [scope[0], 1.5]})

    def test_favourites_follow_their_setting(self):
        self.client.set_settings("episode", NEWS, FIRST, {"is_favorite": True})
        self.client.set_settings("episode", NEWS, SECOND, {"is_favorite": False})
        self.assertEqual([(it.podcast_url, it.url) for it in self.other.get_favorite_episodes()], [(NEWS, FIRST)])

    def test_a_client_outlasts_restarts_of_the_server(self):
        self.client.update_subscriptions("laptop", [NEWS])
        for _ in range(3):
            self.server.stop()
            self.server.start()
            self.assertEqual(self.client.get_subscriptions("laptop"), [NEWS])
