# shellcheck shell=bash
# Two hosts on one machine: this shell's namespaces, and a second set, joined by a virtual cable.
# Each has its own name, address and shared memory, and no route but to the other.

FIRST=192.0.2.1 SECOND=192.0.2.2 NETWORK=192.0.2.0/30 # set apart for examples and tests

# on_second COMMAND...
on_second() {
    nsenter --target "$second_host" --net --uts --mount -- "$@"
}

second_host_is_up() {
    [ "$(on_second hostname 2>/dev/null)" = second ]
}

start_hosts() {
    unshare --net --uts --mount sh -c 'hostname second && exec sleep infinity' &
    second_host=$!
    local tries=100
    until second_host_is_up; do
        ((--tries)) || return 1
        sleep 0.1
    done
    hostname first &&
        ip link add cable type veth peer name cable netns "$second_host" &&
        connect "$FIRST" && connect "$SECOND" on_second
}

# connect ADDRESS [PREFIX]
connect() {
    "${@:2}" mount -t tmpfs none /dev/shm &&
        "${@:2}" ip address add "$1/30" dev cable &&
        "${@:2}" ip link set cable up &&
        "${@:2}" ip link set lo up
}

# hide FOLDER: the second host finds an empty one of its own there.
hide() {
    mkdir -p "$1"
    on_second mount -t tmpfs none "$(realpath "$1")"
}

# write_agent FILE: what mpirun calls in place of ssh.
write_agent() {
    cat >"$1" <<END
#!/bin/sh
[ "\$1" = $SECOND ] || { echo "\$1 is not the second host" >&2; exit 1; }
shift
exec nsenter --target $second_host --net --uts --mount -- sh -c "\$*"
END
    chmod +x "$1"
}

# on_both AGENT COMMAND...: two ranks on each host, which talk by TCP.
on_both() {
    timeout --kill-after=5 300 mpirun --allow-run-as-root --oversubscribe --bind-to none \
        --host "$FIRST:2,$SECOND:2" -n 4 --mca plm_rsh_agent "$1" --mca plm_rsh_no_tree_spawn 1 \
        --mca pml ob1 --mca btl self,vader,tcp --mca mpi_yield_when_idle 1 \
        --mca btl_tcp_if_include "$NETWORK" --mca oob_tcp_if_include "$NETWORK" \
        -x PYTHONPATH -x CC "${@:2}" </dev/null
}
