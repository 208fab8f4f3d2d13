import type { Configuration } from '../../core/config/configuration.js';
import { storageOptions as options } from '../../core/config/storage-options.js';
import { TamiasError } from '../../core/errors.js';
import type { HadoopConfig } from './hadoop-config.js';

/** Where a file system's NameNodes speak HTTP. */
export interface NameNodes {
  urls: string[];
  /** Where those came from, for messages. */
  origin: string;
}

/** Hadoop 3's, then Hadoop 2's. */
const DEFAULT_PORTS = { http: [9870, 50070], https: [9871, 50470] };

type Protocol = keyof typeof DEFAULT_PORTS;

const listOf = (text = ''): string[] => text.split(/[\s,;]+/).filter(Boolean);
const hostOf = (address: string): string => address.replace(/:\d+$/, '').toLowerCase();
const withRpcPort = (address: string): string => (/:\d+$/.test(address) ? address : `${address}:8020`).toLowerCase();

export function kerberosError(evidence: string): TamiasError {
  return new TamiasError('STORAGE', `${evidence}, and tamias does not support Kerberos.`, {
    hint: 'Use a cluster with simple authentication, or mount HDFS and use a local path.',
  });
}

function urlsOf(address: string, protocol: Protocol): string[] {
  const url = address.includes('://') ? address : `${protocol}://${address}`;
  if (!/^https?:\/\/[^@]*$/i.test(url) || !URL.canParse(url)) {
    throw new TamiasError('BAD_CONFIG', "A NameNode's address is neither host:port nor a plain http(s):// URL.", {
      hint: `Check the path and ${options.hdfsHttpAddress.key}.`,
    });
  }
  if (url === address || /:\d+$/.test(address)) return [url.replace(/\/+$/, '')];
  return DEFAULT_PORTS[protocol].map((port) => `${url}:${port}`);
}

/** The HTTP addresses of the name service that has this name, or has a NameNode at this address. */
function serviceAddresses(hadoop: HadoopConfig, authority: string, protocol: Protocol): string[] {
  for (const service of listOf(hadoop.get('dfs.nameservices'))) {
    const ids = listOf(hadoop.get(`dfs.ha.namenodes.${service}`));
    const nodes = (ids.length > 0 ? ids.map((id) => `${service}.${id}`) : [service]).map((suffix) => {
      const rpc = hadoop.get(`dfs.namenode.rpc-address.${suffix}`) ?? '';
      const http = hadoop.get(`dfs.namenode.${protocol}-address.${suffix}`) ?? '0.0.0.0';
      return { rpc, http: http.replace(/^0\.0\.0\.0/, hostOf(rpc)) };
    });
    const isNamed = ({ rpc, http }: (typeof nodes)[number]) =>
      withRpcPort(rpc) === withRpcPort(authority) || http === authority;
    if (service === authority || nodes.some(isNamed)) return nodes.map(({ http }) => http).filter(Boolean);
  }
  return [];
}

/** Only if it is this cluster's: a path must never end up on another. */
function singleAddress(hadoop: HadoopConfig, authority: string, protocol: Protocol): string[] {
  const host = hostOf(authority);
  const address = hadoop.get(`dfs.namenode.${protocol}-address`)?.replace(/^0\.0\.0\.0/, host);
  const isDefault = withRpcPort(defaultAuthority(hadoop) ?? '') === withRpcPort(authority);
  return address && (isDefault || hostOf(address) === host) ? [address] : [];
}

function defaultAuthority(hadoop: HadoopConfig): string | undefined {
  return /^hdfs:\/\/([^/]+)/.exec(hadoop.get('fs.defaultFS') ?? hadoop.get('fs.default.name') ?? '')?.[1];
}

export function findNameNodes(scheme: string, given: string, config: Configuration, hadoop: HadoopConfig): NameNodes {
  const isRpc = scheme === 'hdfs';
  const protocol =
    scheme === 'swebhdfs' || (isRpc && hadoop.get('dfs.http.policy') === 'HTTPS_ONLY') ? 'https' : 'http';
  const found = (addresses: string[], origin: string) => ({
    urls: addresses.flatMap((address) => urlsOf(address, protocol)),
    origin,
  });
  const configured = isRpc ? listOf(config.get(options.hdfsHttpAddress)) : [];
  if (configured.length > 0) return found(configured, options.hdfsHttpAddress.key);
  const authority = given || defaultAuthority(hadoop);
  if (!authority) {
    throw new TamiasError('BAD_CONFIG', `A path that starts with ${scheme}:/// names no NameNode.`, {
      hint: `Write ${scheme}://host:port/…, or point HADOOP_CONF_DIR at files that set fs.defaultFS.`,
    });
  }
  const service = serviceAddresses(hadoop, authority, protocol);
  const known = service.length > 0 || !isRpc ? service : singleAddress(hadoop, authority, protocol);
  if (known.length > 0 && hadoop.get('hadoop.security.authentication')?.toLowerCase() === 'kerberos')
    throw kerberosError(`hadoop.security.authentication is kerberos in ${hadoop.origin}`);
  if (known.length > 0) return found(known, hadoop.origin);
  return isRpc || !given ? found([hostOf(authority)], "Hadoop's default ports") : found([authority], 'the path');
}
