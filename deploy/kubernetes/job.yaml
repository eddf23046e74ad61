# One run of a study on a cluster of its own, which the Dask operator removes afterwards.
# It needs the secrets dmc-tls and dmc-s3, the config map dmc-study, the image in a registry of
# yours, and your bucket in --store.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: dmc-job
spec:
  cluster:
    spec:
      worker:
        replicas: 4
        spec:
          automountServiceAccountToken: false
          securityContext: &user
            runAsNonRoot: true
            runAsUser: 1000
            fsGroup: 1000
            seccompProfile: {type: RuntimeDefault}
          volumes: &volumes
            - &tls {name: tls, secret: {secretName: dmc-tls, defaultMode: 288}}  # 0440
            - &tmp {name: tmp, emptyDir: {}}
          containers:
            - name: worker
              image: &image dmc:0.2.0
              # Keep --memory-limit at the container's limit, which Dask would divide by the
              # node's cores.
              command:
                [dask, worker, $(DASK_SCHEDULER_ADDRESS), --name, $(DASK_WORKER_NAME),
                 --nthreads, "1", --memory-limit, 2GiB,
                 --no-dashboard, --dashboard-address, "127.0.0.1:0",
                 --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]
              env:
                # The operator's own value begins with tcp://.
                - &address {name: DASK_SCHEDULER_ADDRESS, value: "tls://dmc-job-scheduler:8786"}
              envFrom: &s3
                - secretRef: {name: dmc-s3}
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {memory: 2Gi}
              securityContext: &confined
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts: &mounts
                - {name: tls, mountPath: /work/tls, readOnly: true}
                - {name: tmp, mountPath: /tmp}
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: *user
          volumes: *volumes
          containers:
            - name: scheduler
              image: *image
              command:
                [dask, scheduler, --host, "tls://$(POD_IP):8786",
                 --no-dashboard, --dashboard-address, "127.0.0.1:0",
                 --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]
              env:
                - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {memory: 2Gi}
              securityContext: *confined
              volumeMounts: *mounts
        service:
          type: ClusterIP
          clusterIP: None
          selector:
            dask.org/cluster-name: dmc-job
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
  job:
    spec:
      # A run that was cut short resumes when this job is deleted and applied again.
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: *user
      volumes: [*tls, *tmp, {name: study, configMap: {name: dmc-study}}]
      containers:
        - name: driver
          image: *image
          command:
            [dmc, run, study/study.py, --store, "s3://my-bucket/study.zarr",
             --scheduler, $(DASK_SCHEDULER_ADDRESS), --tls, tls, --wait, 15m]
          env: [*address]
          envFrom: *s3
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: *confined
          volumeMounts:
            - {name: tls, mountPath: /work/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: study, mountPath: /work/study, readOnly: true}
