declare module 'opml-generator' {
  export default function opml(head: Record<string, string | Date>, outlines: Record<string, string>[]): string;
}
