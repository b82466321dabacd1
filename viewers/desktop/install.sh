# install.sh install|uninstall: run by the Makefile, which sets PREFIX, DESTDIR, BUILD, PARTS and PKG_CONFIG.
set -eu
umask 022

action=$1
root=${DESTDIR:-}
prefix=${PREFIX%/}
case $PREFIX in
*[\"\\\`\$%:]*) echo "PREFIX cannot hold any of \" \\ \` \$ % :" >&2 && exit 2 ;;
/*) ;;
*) echo "PREFIX must be an absolute path" >&2 && exit 2 ;;
esac

variable() { $PKG_CONFIG --variable="$2" "$1" 2>/dev/null || true; }
has_part() { case " $PARTS " in *" $1 "*) ;; *) return 1 ;; esac; }

# gdk-pixbuf and Qt look in their own folders only, so a system-wide install goes there whatever the prefix.
host_pixbuf_dir=$(variable gdk-pixbuf-2.0 gdk_pixbuf_binarydir)
host_qt_dir=$("$(variable Qt6Core bindir)/qmake6" -query QT_INSTALL_PLUGINS 2>/dev/null || true)
case $prefix in
/usr | /usr/local) pixbuf_dir=$host_pixbuf_dir qt_dir=$host_qt_dir ;;
*) pixbuf_dir='' qt_dir='' ;;
esac
pixbuf_dir=${PIXBUF_DIR:-${pixbuf_dir:-$prefix/lib/gdk-pixbuf-2.0/2.10.0}}
qt_dir=${QT_PLUGIN_DIR:-${qt_dir:-$prefix/lib/qt6/plugins}}

thumbnailer=$prefix/bin/nrq-thumbnailer
loader=$pixbuf_dir/loaders/libpixbufloader-nrq.so
cache=$pixbuf_dir/loaders.cache
entry=$(mktemp)
trap 'rm -f "$entry" "$root$cache.nrq"' EXIT

# place MODE SOURCE TARGET. By renaming, as a running program may have the old file mapped.
place() {
    if [ "$action" = install ]; then
        mkdir -p "$(dirname "$root$3")"
        install -m "$1" "$2" "$root$3.new"
        mv -f "$root$3.new" "$root$3"
        echo "Installed $root$3"
    elif [ -e "$root$3" ]; then
        rm "$root$3"
        echo "Removed $root$3"
    fi
}

place_thumbnailer() {
    case $thumbnailer in *[!A-Za-z0-9/._-]*) program=\"$thumbnailer\" ;; *) program=$thumbnailer ;; esac
    printf '%s\n' "[Thumbnailer Entry]" "TryExec=$thumbnailer" "Exec=$program %s %i %o" "MimeType=image/x-nrq;" >"$entry"
    place 755 "$BUILD/nrq-thumbnailer" "$thumbnailer"
    place 644 "$entry" "$prefix/share/thumbnailers/nrq.thumbnailer"
}

query_loaders() {
    for tool in "$(variable gdk-pixbuf-2.0 gdk_pixbuf_query_loaders)" gdk-pixbuf-query-loaders-64 gdk-pixbuf-query-loaders; do
        if command -v "$tool" >/dev/null; then "$tool" "$@" && return || exit 1; fi
    done
    echo "gdk-pixbuf-query-loaders is missing, so $cache cannot be refreshed" >&2
    exit 1
}

# The host's entries are copied rather than queried again, so none is lost. A cache of the user's own replaces the
# host's, and so must list those too. It outlives uninstalling, as programs that are pointed at it would break.
refresh_loaders() {
    {
        if [ -f "$host_pixbuf_dir/loaders.cache" ]; then
            OURS=\"$loader\" awk -v RS= -v ORS='\n\n' '!index($0, ENVIRON["OURS"])' "$host_pixbuf_dir/loaders.cache"
        fi
        if [ "$pixbuf_dir" != "$host_pixbuf_dir" ] || [ ! -f "$cache" ]; then
            GDK_PIXBUF_MODULEDIR=$pixbuf_dir/loaders query_loaders
        elif [ -f "$loader" ]; then
            query_loaders "$loader"
        fi
    } >"$cache.nrq"
    mv -f "$cache.nrq" "$cache"
}

had_loader=$([ -e "$root$loader" ] && echo yes || true)
place 644 share/nrq.xml "$prefix/share/mime/packages/nrq.xml"
place 644 share/nrq-view.desktop "$prefix/share/applications/nrq-view.desktop"
if [ "$action" = uninstall ] || has_part pixbuf; then
    place_thumbnailer
    place 644 "$BUILD/libpixbufloader-nrq.so" "$loader"
fi
if [ "$action" = uninstall ] || has_part qt; then
    place 644 "$BUILD/libqnrq.so" "$qt_dir/imageformats/libqnrq.so"
fi

# A package refreshes the caches when it is installed, not when it is staged.
[ -z "$root" ] || exit 0

if ! command -v update-mime-database >/dev/null; then
    echo "update-mime-database is missing: install shared-mime-info, and run this again" >&2
    exit 1
fi
[ ! -d "$prefix/share/mime/packages" ] || update-mime-database "$prefix/share/mime"
if [ -d "$prefix/share/applications" ] && command -v update-desktop-database >/dev/null; then
    update-desktop-database -q "$prefix/share/applications"
fi
if [ -n "$had_loader" ] || [ -e "$loader" ]; then refresh_loaders; fi

[ "$action" = install ] || exit 0
settings=$(
    case $prefix/share in
    /usr/share | /usr/local/share | "${XDG_DATA_HOME:-${HOME:-}/.local/share}") ;;
    *) printf '%s\n' "export XDG_DATA_DIRS=\"$prefix/share:\${XDG_DATA_DIRS:-/usr/local/share:/usr/share}\"" ;;
    esac
    if has_part pixbuf && [ "$pixbuf_dir" != "$host_pixbuf_dir" ]; then
        printf '%s\n' "export GDK_PIXBUF_MODULE_FILE=\"$cache\""
    fi
    if has_part qt && [ "$qt_dir" != "$host_qt_dir" ]; then
        printf '%s\n' "export QT_PLUGIN_PATH=\"$qt_dir\${QT_PLUGIN_PATH:+:\$QT_PLUGIN_PATH}\""
    fi
)
[ -z "$settings" ] || printf '\n%s\n%s\n' "For programs to find them, add this to ~/.profile and log in again:" "$settings"
