# The patch of `sextant suggest` is one that `patch` and `git apply` take, and it does what `--apply` does.
mkdir 'my board' && cd 'my board' || exit 1
echo 'volatile unsigned short adc; int curve[8]; int main(void) { return curve[adc / 128]; }' >main.c
printf '# The board.\r\nsources = ["main.c"] # all of it' >sextant.toml
cd .. && cp 'my board/sextant.toml' before.toml
exits 0 sextant suggest -c 'my board' -o fix.patch --apply
says '1 alarm: .environment.inputs.adc=\[0, 1023\]. \(an assumption'
exits 0 sextant check -c 'my board'
mv 'my board/sextant.toml' applied.toml
for tool in 'patch --binary -p1 -i' 'git apply'; do
  cp before.toml 'my board/sextant.toml'
  exits 0 $tool fix.patch
  cmp applied.toml 'my board/sextant.toml' || fail "$tool gives another file"
done
grep -q '# all of it' applied.toml || fail 'a comment is lost'

# With no configuration it makes one, and it leaves alone one that the run does not read.
exits 0 sextant suggest 'my board/main.c' -o new.patch
exits 0 git apply new.patch
exits 0 sextant check
exits 2 sextant suggest 'my board/main.c'
says 'name the configuration'
