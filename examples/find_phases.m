% Finds phases for a channel by calling risqc, from MATLAB or Octave. risqc must be on the PATH.

ports = 3;
elements = 8;
H = 1e-6 * (randn(ports, elements) + 1i * randn(ports, elements));

channel_file = [tempname() '.mat'];
save(channel_file, 'H', '-v7');
[status, output] = system(['risqc simulate "' channel_file '" --dictionary qpsk -p 3 --json']);
delete(channel_file);
assert(status == 0, 'risqc failed');

result = jsondecode(output);
received = norm(H * exp(1i * result.phases))^2;
assert(abs(received / result.best_power - 1) < 1e-9);
fprintf('%.1f dB above random phases\n', 10 * log10(received / result.offset));
