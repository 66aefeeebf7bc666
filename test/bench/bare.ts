// The yardstick: Express with one JSON route.
import express from 'express';

const server = express()
  .get('/', (_req, res) => res.json({ actions: [], timestamp: 1_780_000_000 }))
  .listen(0, '127.0.0.1', () => console.log(JSON.stringify({ url: `http://127.0.0.1:${server.address().port}` })));
