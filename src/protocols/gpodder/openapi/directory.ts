import { form, json, locating, noContent, ok, type Operations, refusal } from '../../../http/openapi/operation.ts';
import {
  about,
  between,
  component,
  integer,
  listOf,
  mapOf,
  object,
  orNull,
  text,
  url,
} from '../../../http/openapi/schema.ts';
import { episode, format, listParameters, logoSize, podcast, podcastList, uploadedList, user } from './objects.ts';

const count = between(1, 100);
const hidden = { 404: refusal('It is unknown, or the caller may not see it.') };

const parsedEpisode = object({
  guid: orNull(text),
  title: orNull(text),
  description: orNull(text),
  link: orNull(text),
  released: orNull(integer),
  duration: orNull(integer),
  files: listOf(object({ urls: listOf(text), mimetype: orNull(text) })),
});
const parsedFeed = component('ParsedFeed', {
  urls: listOf(text),
  'title?': text,
  'author?': text,
  'description?': text,
  'link?': text,
  'logo?': orNull(text),
  errors: mapOf(text),
  episodes: listOf(parsedEpisode),
});
const feedUrl = about('Up to 10 times.', text);
const parsing = {
  summary: 'Get feeds as the server last read them, each with its newest 100 episodes',
  access: 'optional',
  replies: ok(json(listOf(parsedFeed))),
} as const;

export const directory: Operations = {
  'GET /toplist.{format}': {
    id: 'getDefaultToplist',
    summary: 'Get the top 50 podcasts',
    access: 'optional',
    parameters: listParameters,
    replies: ok(podcastList()),
  },
  'GET /toplist/{count}.{format}': {
    id: 'getToplist',
    summary: 'Get the top podcasts',
    access: 'optional',
    parameters: { count, ...listParameters },
    replies: ok(podcastList()),
  },
  'GET /search.{format}': {
    id: 'search',
    summary: 'Search the public podcasts, and your own',
    access: 'optional',
    parameters: { q: text, ...listParameters },
    replies: ok(podcastList()),
  },
  'GET /api/2/tags/{count}.json': {
    id: 'getTopTags',
    summary: 'Get the most used tags',
    access: 'optional',
    parameters: { count },
    replies: ok(json(listOf(component('Tag', { title: text, tag: text, usage: integer })))),
  },
  'GET /api/2/tag/{tag}/{count}.json': {
    id: 'getTaggedPodcasts',
    summary: 'Get the podcasts that have a tag',
    access: 'optional',
    parameters: { tag: text, count, ...logoSize },
    replies: ok(json(listOf(podcast))),
  },
  'GET /api/2/data/podcast.json': {
    id: 'getPodcast',
    summary: "Get a podcast by its feed's URL",
    access: 'optional',
    parameters: { url, ...logoSize },
    replies: { ...ok(json(podcast)), ...hidden },
  },
  'GET /api/2/data/episode.json': {
    id: 'getEpisode',
    summary: 'Get an episode by its media URL',
    access: 'optional',
    parameters: { podcast: url, url },
    replies: { ...ok(json(episode)), ...hidden },
  },
  'GET /parse': { ...parsing, id: 'getParsedFeeds', parameters: { url: feedUrl, ...logoSize } },
  'POST /parse': {
    ...parsing,
    id: 'postParsedFeeds',
    parameters: { 'url?': feedUrl, ...logoSize },
    body: form(object({ 'url?': feedUrl })),
  },
};

export const suggestions: Operations = {
  'GET /suggestions/{count}.{format}': {
    id: 'getSuggestions',
    summary: 'Get podcasts that you lack and may like',
    access: 'user',
    parameters: { count, ...listParameters },
    replies: ok(podcastList()),
  },
};

const list = { user, name: about("The slug of the list's title.", text), format };
const noList = { 404: refusal('There is no such user or list.') };

export const lists: Operations = {
  'POST /api/2/lists/{user}/create.{format}': {
    id: 'createList',
    summary: 'Make a public list of podcasts',
    access: 'user',
    parameters: { user, format, title: text },
    body: uploadedList,
    replies: { 303: locating('Made.'), 409: refusal('You have a list of that name.') },
  },
  'GET /api/2/lists/{user}.json': {
    id: 'getLists',
    summary: "Get a user's lists",
    access: 'public',
    parameters: { user },
    replies: { ...ok(json(listOf(component('PodcastList', { title: text, name: text, web: url })))), ...noList },
  },
  'GET /api/2/lists/{user}/list/{name}.{format}': {
    id: 'getList',
    summary: "Get a list's podcasts",
    access: 'optional',
    parameters: { ...list, ...listParameters },
    replies: { ...ok(podcastList()), ...noList },
  },
  'PUT /api/2/lists/{user}/list/{name}.{format}': {
    id: 'replaceList',
    summary: "Replace a list's podcasts",
    access: 'user',
    parameters: list,
    body: uploadedList,
    replies: { ...noContent, ...noList },
  },
  'DELETE /api/2/lists/{user}/list/{name}.{format}': {
    id: 'deleteList',
    summary: 'Delete a list',
    access: 'user',
    parameters: list,
    replies: { ...noContent, ...noList },
  },
};
