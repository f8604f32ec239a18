# shellcheck shell=bash disable=SC2154,SC2034
# The image in a container of 256 MB, with Docker where one runs. Otherwise buildah builds it, and it
# runs in namespaces by the image's own settings, with the cgroup's files as a stand-in.
#
#   engine ARGUMENT...                          docker or buildah
#   image_build ARGUMENT...                     of the project's root
#   container_prepare                           once the image is built
#   container_start [NAME=VALUE ...] -- ARGUMENT...    with the same /data each time; takes READ_ONLY
#   container_exec COMMAND...
#   container_cli ARGUMENT...                   redis-cli from outside, to port ${PORT:-6379}
#   container_stop                              sets $status
#   image_setting FIELD                         its words, one a line

readonly image=minikv-test-$$ memory_limit=$((256 * 1024 * 1024))

split_at_dashes() {
    variables=()
    while [[ $1 != -- ]]; do
        variables+=("$1")
        shift
    done
    arguments=("${@:2}")
}

if docker info >/dev/null 2>&1; then
    echo "note: with Docker"
    engine() { docker "$@"; }
    image_build() { docker build "$@" .; }
    image_setting() { docker inspect --format "{{range .Config.$1}}{{println .}}{{end}}" "$image" | grep .; }
    container_prepare() { docker volume create "$image" >/dev/null; }
    container_exec() { docker exec "$image" "$@"; }
    container_cli() {
        redis-cli -p "$(docker port "$image" "${PORT:-6379}" | cut -d : -f 2)" "$@"
    }
    has_started() {
        docker logs "$image" >"$work/log" 2>&1
        grep -qE 'Ready to accept|^minikv-server: ' "$work/log"
    }
    container_start() {
        split_at_dashes "$@"
        quietly docker run --detach --name "$image" --memory "$memory_limit" --volume "$image:/data" \
            --publish 127.0.0.1::6379 --publish 127.0.0.1::7000 ${READ_ONLY:+--read-only} \
            "${variables[@]/#/--env=}" "$image" "${arguments[@]}"
        wait_until has_started
    }
    container_stop() {
        quietly docker stop "$image"
        status=$(docker wait "$image")
        has_started
        quietly docker rm "$image"
    }
    clean_up() {
        { docker rm --force "$image"; docker volume rm "$image"; docker rmi "$image"; } >/dev/null 2>&1
    }
    return
fi

need buildah
need_base
echo "note: with buildah, as no Docker engine runs"

engine() {
    buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs "$@"
}

image_build() {
    engine bud --isolation chroot --pull-never --format docker --build-arg BASE=localhost/base "$@" .
}

image_setting() {
    engine inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" "$image" | grep .
}

container_prepare() {
    root=$(engine mount "$(engine from --pull-never "$image")")
    read -r image_user image_folder < <(
        engine inspect --type image --format '{{.Docker.Config.User}} {{println .Docker.Config.WorkingDir}}' "$image"
    )
    mkdir -p "$root/sys/fs/cgroup/memory"
    echo "$memory_limit" | tee "$root"/sys/fs/cgroup/{memory.max,memory/memory.limit_in_bytes} >/dev/null
}

container_start() {
    local entry_point
    split_at_dashes "$@"
    mapfile -t entry_point < <(image_setting Entrypoint)
    ((${#arguments[@]})) || mapfile -t arguments < <(image_setting Cmd)
    root_start "$root" "$image_user" "$image_folder" "${variables[@]}" "${entry_point[@]}" "${arguments[@]}"
}

container_exec() {
    nsenter --target "$server" --mount --pid --net chroot --userspec="$image_user" "$root" \
        env -i --chdir="$image_folder" PATH=/usr/local/bin:/usr/bin:/bin "${variables[@]}" "$@"
}

container_cli() {
    beside_server redis-cli -h "$outside" -p "${PORT:-6379}" "$@"
}

container_stop() {
    root_stop TERM
}

seed=$(engine from scratch)
quietly engine add "$seed" "$TEST_BASE" /
quietly engine commit --rm --disable-compression "$seed" localhost/base
