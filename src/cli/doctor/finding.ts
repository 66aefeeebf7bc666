export interface Finding {
  level: 'ok' | 'warning' | 'failure';
  message: string;
  /** What to do, where the message does not say. */
  fix?: string;
}

export const ok = (message: string): Finding => ({ level: 'ok', message });
export const warning = (message: string, fix?: string): Finding => ({ level: 'warning', message, fix });
export const failure = (message: string, fix?: string): Finding => ({ level: 'failure', message, fix });

export const dayOf = (seconds: number): string => new Date(seconds * 1000).toISOString().slice(0, 10);
