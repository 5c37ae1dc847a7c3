# Prints these fields of the JSON object that a command of csrec gives.
show() {
  fields=$1
  shift
  "$CSREC" "$@" --json --quiet | "$PYTHON" -c '
import json, sys
report = json.load(sys.stdin)
print(sys.argv[1], *(report[field] if field[0] != "?" else field[1:] in report for field in sys.argv[2].split()))
' "$1" "$fields"
}

awk 'BEGIN { for (r = 0; r < 24; r++) { for (c = 0; c < 32; c++)
  printf "%s%g", c ? "," : "", (r % 5 == 1 && c % 7 == 2) ? r + c : 0; print "" } }' >x.csv
exactly="--precision f64 --tol 1e-9 --backend cpu --threads 1 --overwrite"

show "shape sum max missing" info x.csv
"$CSREC" sense x.csv -o m.npz --ratio 0.5 --kernel gaussian --seed 3 --quiet >/dev/null
"$CSREC" sense x.csv -o b.npz --kernel phase --psf box:3 --noise 0.01 --explicit --quiet >/dev/null
show "shape sum" info m.npz
show "shape sum" info b.npz

show "status automatic ?reasons ?repeat ?noise ?background" recover m.npz -o auto.npy
show "status solver matvec prior alpha objective mse precision backend output frames ?gap ?working_bytes" \
  recover m.npz -o lasso.fits --alpha 0.05 --truth x.csv $exactly
show "shape sum max" info lasso.fits
show "status iterations objective" \
  recover b.npz -o paper.tif --alpha 0.05 --solver admm --matvec direct --rho 0.1 --sigma 0.1 --tol 0 --max-iter 40
show "status ?setup_seconds ?solve_seconds" recover m.npz -o early.npy --alpha 1e-3 --truth x.csv --target-mse 1e-2

show "objective nonneg debias residual preview" deblur x.csv -o sharp.fits --psf gaussian:1.2 --prior pixel \
  --alpha 0.05 --nonneg --no-debias --background none --residual left.npy --preview look.png $exactly
show "objective" deblur x.csv -o sharp.fits --psf moffat:2,3 --prior smooth --order 2 --alpha 0.05 \
  --boundary periodic --saturation 45 $exactly
show "shape sum max" info sharp.fits

show "kept_fraction measurements ?nmse ?mean_error ?figure" demo --size 64 --max-iter 20 -o demo
show "?devices" devices --backend cpu

"$CSREC" recover m.npz -o auto.npy >/dev/null 2>&1 || echo "existing output $?"
"$CSREC" recover >/dev/null 2>&1 || echo "wrong usage $?"
