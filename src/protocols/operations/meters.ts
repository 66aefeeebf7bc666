import type { RequestHandler } from 'express';
import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Context } from '../../context.ts';
import { routeOf } from '../../http/errors.ts';
import { version } from '../../runtime/version.ts';
import { lastDailyBackup } from '../../transfer/backup-schedule.ts';

/** The status that proxies log for a caller that left before the reply. */
const CALLER_LEFT = 499;

export function createMeters({ config }: Context): { registry: Registry; measure: RequestHandler } {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  new Gauge({ name: 'earmark_build_info', help: 'The running version.', labelNames: ['version'], registers }).set(
    { version },
    1,
  );
  if (!config.databaseUrl) {
    new Gauge({
      name: 'earmark_last_backup_timestamp_seconds',
      help: 'When the newest daily backup was written, or 0.',
      registers,
      async collect() {
        this.set(await lastDailyBackup(config.backupDir));
      },
    });
  }
  const durations = new Histogram({
    name: 'earmark_http_request_duration_seconds',
    help: 'Time taken to answer requests.',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers,
  });

  const measure: RequestHandler = (req, res, next) => {
    const end = durations.startTimer();
    res.once('close', () => {
      // The route's pattern, as the path holds names and tokens, and would make a series for each.
      const route = String(routeOf(req) ?? 'other');
      end({ method: req.method, route, status: res.headersSent ? res.statusCode : CALLER_LEFT });
    });
    next();
  };
  return { registry, measure };
}
