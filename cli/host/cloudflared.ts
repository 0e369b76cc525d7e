// cloudflared, and the two files that it runs a tunnel from: its settings, and the tunnel's secret.
import { join, resolve } from "node:path";
import { stringify } from "yaml";
import { CliError } from "../cli-error.ts";
import { STATE_FOLDER, type Tunnel } from "../deploy/site.ts";
import type { Host } from "./host.ts";
import { findProgram, type Program } from "./programs.ts";

export const TUNNEL_FOLDER = resolve(STATE_FOLDER, "tunnel");

export function cloudflared(host: Host): Program {
  const path = findProgram("cloudflared");
  if (!path && !host.dryRun) throw new CliError("cloudflared is not installed. On a Mac: `brew install cloudflared`.");
  return { name: "cloudflared", command: [path ?? "cloudflared"] };
}

export const settingsPath = (folder: string): string => join(folder, "cloudflared.yml");

/** A tunnel with a hostname is managed from here and has credentials; Cloudflare manages the other, by its token. */
export function secretPath(folder: string, { hostname }: Pick<Tunnel, "hostname">): string {
  return join(folder, hostname ? "credentials.json" : "token");
}

export function writeTunnelSettings(host: Host, folder: string, tunnel: Tunnel, port: number): void {
  const { id, hostname } = tunnel;
  const settings = hostname
    ? {
        tunnel: id,
        "credentials-file": secretPath(folder, tunnel),
        ingress: [{ hostname, service: `http://127.0.0.1:${port}` }, { service: "http_status:404" }],
      }
    : // Workers VPC does not work over the HTTP/2 that cloudflared would fall back to.
      { protocol: "quic" };
  host.write(settingsPath(folder), stringify(settings, { lineWidth: 0 }));
}

/** The arguments with which cloudflared runs the tunnel. */
export function runArguments(folder: string, tunnel: Tunnel): string[] {
  const which = tunnel.hostname ? [tunnel.id] : ["--token-file", secretPath(folder, tunnel)];
  return ["tunnel", "--config", settingsPath(folder), "--no-autoupdate", "run", ...which];
}
