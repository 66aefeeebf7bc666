// The server gives the library this address.
export * from '@hotwired/turbo';
