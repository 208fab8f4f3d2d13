#!/bin/sh
exec "$(dirname "$(readlink -f "$0")")/flink" cluster start "$@"
