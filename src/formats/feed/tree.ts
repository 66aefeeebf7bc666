import { limits } from '../../limits.ts';
import { decodeEntities, type Attributes, type MarkupHandler } from '../markup.ts';
import { contentByName, type Content, type FeedElement } from './elements.ts';
import { addUsualNames, outermostScope, scopeOf, usualName, type Scope } from './namespaces.ts';
import { MAX_CHAPTERS } from './notes.ts';

interface OpenElement extends FeedElement {
  tag: string;
  scope: Scope;
  content: Content | undefined;
  descendants: number;
  children: OpenElement[];
}

export interface FeedTree extends MarkupHandler {
  /** The root with its known descendants, items aside, once it has opened. */
  root(): FeedElement | undefined;
  isComplete(): boolean;
}

const roots = new Set(['rss', 'feed', 'rdf:rdf', 'redirect']);
/** Feed elements whose names HTML or SVG use too, so that inside prose they say nothing. */
const htmlNames = new Set(['title', 'link', 'summary', 'image', 'content']);
const maxText = 64 * 1024;
const maxOfOneName = 32;
const maxDescendants = 500;

const isItem = (name: string): boolean => name === 'item' || name === 'entry';
const isSection = ({ name }: OpenElement): boolean => name === 'channel' || isItem(name);
const isField = (element: OpenElement): boolean => element.content === 'text' || element.content === 'prose';

/** Builds a small tree of the known elements, mending broken markup, and hands each item over as it closes. */
export function createFeedTree(
  url: string,
  on: { item(item: FeedElement): void; tagBeforeRoot(tag: string): void },
): FeedTree {
  const open: OpenElement[] = [];
  let root: OpenElement | undefined;
  let complete = false;

  function push(tag: string, name: string, attributes: Attributes): void {
    const scope = scopeOf(attributes, open.at(-1)?.scope ?? outermostScope);
    const outerBase = open.at(-1)?.base ?? url;
    const ownBase = attributes['xml:base']?.slice(0, limits.urlLength);
    const base = (ownBase && URL.parse(ownBase, outerBase)?.href.slice(0, limits.urlLength)) || outerBase;
    const content = contentByName.get(name);
    addUsualNames(attributes, scope);
    open.push({ tag, name, scope, attributes, base, content, text: '', children: [], descendants: 0 });
  }

  function closeInnermost(): void {
    const element = open.pop();
    const parent = open.at(-1);
    if (!element || !parent) return;
    if (isItem(element.name)) on.item(element);
    else adopt(parent, element);
  }

  /** Ends the elements that were never closed. What followed such a tag was meant to stand beside it. */
  function unwindTo(depth: number): void {
    while (open.length > depth) {
      const index = Math.max(open.findLastIndex(isSection), depth - 1);
      const parent = open[index] as OpenElement;
      for (const stray of open.splice(index + 1)) {
        for (const element of [stray, ...stray.children]) adopt(parent, element);
      }
      if (open.length > depth) closeInnermost();
    }
  }

  return {
    open(tag, attributes) {
      if (complete) return;
      const parent = open.at(-1);
      const name = usualName(tag, scopeOf(attributes, parent?.scope ?? outermostScope));
      if (!parent && !roots.has(name)) return on.tagBeforeRoot(tag);
      if (parent && isField(parent)) {
        if (!contentByName.has(name) || (parent.content === 'prose' && htmlNames.has(name))) {
          return appendTag(parent, `<${tag}${tag === 'a' ? hrefOf(attributes) : ''}>`);
        }
        closeInnermost();
      }
      if (isItem(name)) unwindTo(Math.max(open.findIndex((element) => element.name === 'channel') + 1, 1));
      if (open.length >= limits.depth) unwindTo(limits.depth / 2);
      push(tag, name, attributes);
      root ??= open[0];
    },
    close(tag) {
      const innermost = open.at(-1);
      if (!innermost || complete) return;
      const index = open.findLastIndex((element) => element.tag === tag);
      if (index < 0) return appendTag(innermost, `</${tag}>`);
      unwindTo(index + 1);
      closeInnermost();
      complete = index === 0;
    },
    text(raw, escaped) {
      const element = open.at(-1);
      if (element?.content) appendText(element, raw, escaped);
    },
    root: () => root,
    // An RSS feed that lacks only its last tag has lost nothing.
    isComplete: () => complete || (root?.name === 'rss' && open.length === 1 && endsWithChannel(root)),
  };
}

const endsWithChannel = (root: FeedElement): boolean => root.children.at(-1)?.name === 'channel';

function adopt(parent: OpenElement, child: OpenElement): void {
  if (!child.content || parent.descendants >= maxDescendants) return;
  const most = child.name === 'psc:chapter' ? MAX_CHAPTERS : maxOfOneName;
  let namesakes = 0;
  for (const { name } of parent.children) if (name === child.name && ++namesakes === most) return;
  parent.children.push(child);
  parent.descendants += child.descendants + 1;
}

const hrefOf = ({ href = '' }: Attributes): string =>
  ` href="${href.slice(0, limits.urlLength).replace(/["<>]/g, encodeURIComponent)}"`;

function appendTag(element: OpenElement, markup: string): void {
  if (element.content === 'prose' && element.text.length < maxText) element.text += markup;
}

function appendText(element: OpenElement, raw: string, escaped: boolean): void {
  if (element.text.length >= maxText) return;
  const kept = raw.slice(0, maxText);
  const { type } = element.attributes;
  // Atom says when prose is not escaped HTML; its text is then HTML just as it is written.
  if (element.content === 'prose' && (type === 'text' || type === 'xhtml')) {
    element.text += (escaped ? kept : kept.replaceAll('&', '&amp;')).replaceAll('<', '&lt;');
  } else {
    element.text += escaped ? decodeEntities(kept) : kept;
  }
}
