# Sourced by .ci/run: SeaweedFS, a real S3 server, on loopback in a temporary directory.

start_s3() {
    S3_HOME=$(mktemp -d /tmp/fdepth-s3.XXXXXX)
    local weed port ports
    weed=$(command -v weed) || {
        micromamba create -q -y -p "$S3_HOME/program" -c conda-forge seaweedfs
        weed="$S3_HOME/program/bin/weed"
    }
    read -ra ports < <(python3 -c 'from socket import create_server as s; print(*(x.getsockname()[1] for x in [s(("127.0.0.1", 0)) for _ in range(8)]))')
    port=${ports[6]}
    mkdir "$S3_HOME/data"
    # The keys of tests/buckets.py.
    echo '{"identities": [{"name": "tester", "actions": ["Admin", "Read", "Write", "List"],
        "credentials": [{"accessKey": "tester", "secretKey": "the-tests-secret"}]}]}' > "$S3_HOME/keys.json"
    "$weed" server -dir="$S3_HOME/data" -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false \
        -master.port="${ports[0]}" -master.port.grpc="${ports[1]}" -master.volumeSizeLimitMB=2048 \
        -volume.port="${ports[2]}" -volume.port.grpc="${ports[3]}" -volume.max=1000 -volume.preStopSeconds=0 \
        -filer.port="${ports[4]}" -filer.port.grpc="${ports[5]}" \
        -s3 -s3.port="$port" -s3.port.grpc="${ports[7]}" -s3.port.iceberg=0 -s3.config="$S3_HOME/keys.json" \
        > "$S3_HOME/log" 2>&1 &
    S3_SERVER=$!
    export FDEPTH_DASK_TEST_S3="http://127.0.0.1:$port"
    for _ in $(seq 120); do
        (exec 3<> "/dev/tcp/127.0.0.1/$port") 2> /dev/null && return
        sleep 0.5
    done
    tail "$S3_HOME/log"
    echo "The S3 server did not start." >&2
    return 1
}

stop_s3() {
    kill -9 "$S3_SERVER" 2> /dev/null || true
    rm -rf "$S3_HOME"
}
