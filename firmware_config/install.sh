#!/usr/bin/env bash
# Installs edge from this checkout on Raspberry Pi OS Bookworm or Trixie. Run it again to upgrade.
#
#   sudo firmware_config/install.sh [--service | --kiosk] [--camera MODULE[,cam0]]
#   sudo firmware_config/install.sh --uninstall
#
#   --service    stream from boot onwards (the default at first; later runs keep your choice)
#   --kiosk      show the preview on the attached screen instead
#   --camera     put that module's lines from boot/ into config.txt, which is otherwise left alone
#   --uninstall  remove all but your settings, recordings, presets and kept changes
set -euo pipefail
umask 022

here=$(dirname "$(realpath "$0")")
prefix=/opt/edge
link=/usr/local/bin/edge
unit_folder=/etc/systemd/system
units=(edge.service edge-preview.service)
boot_config=/boot/firmware/config.txt
first_line="# Added by edge's installer."
last_line="# End of edge's lines."

die() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

if_booted() {
    [[ ! -d /run/systemd/system ]] || systemctl "$@"
}

install_packages() {
    local packages=(python3-venv python3-numpy python3-dev gcc libc6-dev libsdl2-2.0-0 udev fonts-dejavu-core)
    [[ $wanted != edge-preview.service ]] || packages+=(libgl1-mesa-dri libegl1 libgles2)
    # PyPI has none of these for 32-bit ARM.
    [[ $(getconf LONG_BIT) != 32 ]] || packages+=(python3-opencv python3-pil)
    apt-get -qq update || echo "Going on with the package lists as they are."
    if apt-cache show python3-picamera2 2>/dev/null | grep '^Version:' >/dev/null; then
        packages+=(python3-picamera2)
    else
        echo "apt has no python3-picamera2 here, so only USB cameras will work."
    fi
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 install --no-install-recommends "${packages[@]}"
}

install_program() {
    local numpy
    # picamera2 stops importing if pip hides the system's NumPy behind another.
    numpy=$(/usr/bin/python3 -I -c 'import numpy; print(numpy.__version__)')
    # Building from a copy leaves no files of root's in the checkout.
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    tar -C "$here/.." --exclude='*.so' --exclude=__pycache__ -c edge pyproject.toml setup.py README.md LICENSE |
        tar -C "$copy" -x
    /usr/bin/python3 -m venv --system-site-packages "$prefix"
    "$prefix/bin/python" -I "$here/../tools/ci/pip-install" "$copy" --no-cache-dir "numpy==$numpy"
    [[ -e $link || -L $link ]] || ln -s "$prefix/bin/edge" "$link"
}

install_settings() {
    systemd-sysusers --inline 'u edge - "edge camera service" /var/lib/edge'
    [[ -e /etc/edge/edge.toml ]] || install -D -m 640 -g edge "$here/edge.toml" /etc/edge/edge.toml
    [[ -e /etc/edge/environment ]] || install -m 600 "$here/environment" /etc/edge/environment
}

install_units() {
    local unit
    for unit in "${units[@]}"; do
        install -m 644 "$here/systemd/$unit" "$unit_folder"
        install -D -m 644 "$here/systemd/$unit.d/common.conf" "$unit_folder/$unit.d/common.conf"
    done
    if_booted daemon-reload
    if [[ $wanted ]]; then
        systemctl --quiet disable "${units[@]}"
        systemctl --quiet enable "$wanted"
        if_booted restart "$wanted"
    else
        if_booted try-restart "${units[@]}"
    fi
}

# Replaces our lines in config.txt with those on standard input. A power cut leaves the old file or the new one.
rewrite_boot_config() {
    # shellcheck disable=SC1003  # sed's $a\ ends an unfinished last line.
    { sed -e "/^$first_line\r\?$/,/^$last_line\r\?$/d" -e '$a\' "$boot_config"; cat; } >"$boot_config.new"
    sync "$boot_config.new"
    mv "$boot_config.new" "$boot_config"
}

install_camera() {
    [[ -e $boot_config.before-edge ]] || cp "$boot_config" "$boot_config.before-edge"
    { echo "$first_line"; sed "s/^dtoverlay=.*/dtoverlay=$camera/" "$snippet"; echo "$last_line"; } | rewrite_boot_config
    echo "$boot_config has changed: reboot to use the camera."
}

uninstall() {
    local unit
    for unit in "${units[@]}"; do
        [[ -e $unit_folder/$unit ]] || continue
        if_booted stop "$unit"
        systemctl --quiet disable "$unit"
        rm -f "$unit_folder/$unit" "$unit_folder/$unit.d/common.conf"
        rmdir --ignore-fail-on-non-empty "$unit_folder/$unit.d"
    done
    if_booted daemon-reload
    [[ $(readlink "$link") != "$prefix/bin/edge" ]] || rm "$link"
    rm -rf "$prefix"
    ! grep -qsF "$first_line" "$boot_config" || rewrite_boot_config </dev/null
    echo "edge is removed. Kept: /etc/edge, /var/lib/edge (recordings and presets), the user edge, and apt's packages."
}

wanted='' camera='' removing=''
while (($#)); do
    case $1 in
        --service) wanted=edge.service ;;
        --kiosk) wanted=edge-preview.service ;;
        --camera) camera=${2:-?} && shift $(($# > 1)) ;;
        --uninstall) removing=yes ;;
        -h | --help) exec sed -n '2,/^set /s/^# \?//p' "$0" ;;
        *) die "unknown option $1; see --help" 2 ;;
    esac
    shift
done

if [[ $camera ]]; then
    snippet=$here/boot/${camera%%,*}.txt
    if [[ ! $camera =~ ^[a-z0-9]+(,cam[01])?$ || ! -e $snippet ]]; then
        die "--camera takes one of $(basename -s .txt "$here"/boot/*.txt | xargs), with ,cam0 for connector 0" 2
    fi
    [[ -e $boot_config ]] || die "--camera needs $boot_config, which this machine lacks" 2
fi
((EUID == 0)) || die "run it with sudo"
if [[ $camera || $removing ]] && grep -qsF "$first_line" "$boot_config" && ! grep -qF "$last_line" "$boot_config"; then
    die "$boot_config has \"$first_line\" without \"$last_line\"; remove the one or restore the other"
fi

if [[ $removing ]]; then
    uninstall
    exit
fi
/usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || die "this needs Bookworm or later"
[[ $wanted || -e $unit_folder/edge.service ]] || wanted=edge.service

install_packages
install_program
install_settings
[[ ! $camera ]] || install_camera
install_units
echo "$("$prefix/bin/edge" --version) is installed. Settings: /etc/edge. Log: journalctl -fu 'edge*'. Check: edge doctor"
